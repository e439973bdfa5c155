use std::ops::{Bound, RangeBounds};

use super::{Distribution, Domain, Flat, ParameterError, Rng, Support, Value, check};

/// Above this log mass, drawing until a value lands in the range beats inverting the distribution.
const REJECTION_FROM: f64 = -3.5;
const MAX_REJECTIONS: usize = 1000;

/// The spread of half a normal curve that comes within a factor of two of any tail from a box to an
/// exponential, in units of the tail's area over its height.
const TAIL_SPREAD: f64 = 0.9;

/// `D in range`: a distribution cut to a range and scaled up to a total probability of 1.
#[derive(Clone, Copy, Debug)]
pub struct Truncated<D> {
    whole: D,
    /// Both ends are included.
    lower: f64,
    upper: f64,
    log_mass: f64,
}

/// A single number, which a range can bound.
#[diagnostic::on_unimplemented(
    message = "a distribution of `{Self}` cannot be truncated",
    note = "`in` takes a distribution of `f64`, `u64` or `usize`"
)]
pub trait Scalar: Value {
    /// How far inside an excluded end the range really stops.
    const STEP: f64;
}

impl Scalar for f64 {
    const STEP: f64 = 0.0;
}

impl Scalar for u64 {
    const STEP: f64 = 1.0;
}

impl Scalar for usize {
    const STEP: f64 = 1.0;
}

/// The first and last values in a range.
#[inline]
pub(super) fn ends<T: Scalar>(range: impl RangeBounds<T>) -> (f64, f64) {
    let end = |bound: Bound<&T>, outwards: f64| match bound {
        Bound::Included(end) => end.to_numbers().as_ref()[0],
        Bound::Excluded(end) => end.to_numbers().as_ref()[0] - outwards * T::STEP,
        Bound::Unbounded => outwards * f64::INFINITY,
    };
    (end(range.start_bound(), -1.0), end(range.end_bound(), 1.0))
}

impl<D: Distribution<Value: Scalar>> Truncated<D> {
    /// `distribution in range`. For real values, `a..b` and `a..=b` both include both ends.
    #[inline]
    pub fn new(distribution: D, range: impl RangeBounds<D::Value>) -> Self {
        let (lower, upper) = ends(range);
        let is_valid = lower <= upper && distribution.check().is_ok();
        let log_mass = if is_valid { distribution.log_mass(lower, upper) } else { f64::NAN };
        Self { whole: distribution, lower, upper, log_mass }
    }

    fn log_density_at(&self, number: f64) -> f64 {
        self.whole.log_density(&D::Value::from_numbers(&[number]))
    }

    /// Moves a centre that the cut leaves out to the nearer end, and fits the spread to the density
    /// there. Both change gradually with the parameters, since networks learn offsets from them.
    fn refit(&self, cut: Support) -> Support {
        let (start, end) = cut.coordinate_range();
        let width = if end > start { end - start } else { f64::INFINITY };
        let centre = cut.centre.max(start).min(end);
        let mut spread = cut.spread.min(width);
        if centre != cut.centre {
            let edge = if centre > cut.centre { cut.lower } else { cut.upper };
            let log_slope = cut.bijector.value(centre).1;
            // A count's own cell is on average half covered.
            let half_cell = if cut.domain == Domain::Counts { 0.5 } else { 0.0 };
            let area_over_height = (self.log_mass - self.log_density_at(edge) - log_slope).exp()
                - half_cell * (-log_slope).exp().min(f64::MAX);
            let distance = (centre - cut.centre).abs();
            let fitted = (TAIL_SPREAD * area_over_height).min(distance + cut.spread).min(width);
            if fitted > 0.0 {
                spread *= (fitted / spread).powf((4.0 * distance / cut.spread).min(1.0));
            }
        }
        Support { centre, spread, ..cut }
    }
}

impl<D: Distribution<Value: Scalar>> Distribution for Truncated<D> {
    type Value = D::Value;

    #[inline]
    fn log_density(&self, value: &D::Value) -> f64 {
        if (self.lower..=self.upper).contains(&value.to_numbers().as_ref()[0]) {
            self.whole.log_density(value) - self.log_mass
        } else {
            f64::NEG_INFINITY
        }
    }

    fn draw(&self, rng: &mut Rng) -> D::Value {
        let tries = if self.log_mass > REJECTION_FROM { MAX_REJECTIONS } else { 0 };
        for _ in 0..tries {
            let value = self.whole.draw(rng);
            if (self.lower..=self.upper).contains(&value.to_numbers().as_ref()[0]) {
                return value;
            }
        }
        D::Value::from_numbers(&[self.quantile(rng.uniform())])
    }

    fn support(&self, _: &[f64]) -> Support {
        let whole = self.whole.support(&[]);
        let (lower, upper) = (whole.lower.max(self.lower), whole.upper.min(self.upper));
        let cut = Support { lower, upper, ..whole };
        match whole.domain {
            Domain::Continuous | Domain::Counts => self.refit(cut).within(lower, upper),
            Domain::Categories | Domain::Point => cut,
        }
    }

    #[inline]
    fn check(&self) -> Result<(), ParameterError> {
        if self.log_mass.is_finite() {
            return Ok(());
        }
        self.whole.check()?;
        check::require(!self.lower.is_nan(), "start of the range", self.lower, "a number")?;
        let is_ordered = self.lower < self.upper + D::Value::STEP;
        check::require(is_ordered, "end of the range", self.upper, "past its start")?;
        check::positive("probability of the range", self.log_mass.exp())
    }

    fn log_mass(&self, lower: f64, upper: f64) -> f64 {
        self.whole.log_mass(lower.max(self.lower), upper.min(self.upper)) - self.log_mass
    }
}
