//! The two limits of extreme value theory. With a positive shape, each has a tail like a power.

use super::check::{self, Checked};
use super::exponential::{LOG_MEAN, LOG_SD};
use super::placement::Placement;
use super::special::times_log;
use super::tails::Tails;
use super::{Distribution, ParameterError, Rng, Support, mass, variates};

/// `GeneralizedExtremeValue(location, scale, shape)`: the largest of many values, such as a year's worst flood.
///
/// A shape of 0 is the Gumbel distribution. A positive one is the heavy tail, and a negative one ends at
/// `location - scale / shape`. SciPy's `genextreme` has the opposite sign.
#[derive(Clone, Copy, Debug)]
pub struct GeneralizedExtremeValue(Shaped);

/// `GeneralizedPareto(location, scale, shape)`: a value that is known to exceed the high threshold `location`.
///
/// A shape of 0 is the exponential distribution. A positive one is the heavy tail, and a negative one ends
/// at `location - scale / shape`.
#[derive(Clone, Copy, Debug)]
pub struct GeneralizedPareto(Shaped);

#[derive(Clone, Copy, Debug)]
struct Shaped {
    placement: Placement,
    shape: f64,
}

impl Shaped {
    /// What a value would be in the standard member of shape 0. It is infinite beyond an end.
    #[inline]
    fn reduced(&self, value: f64) -> f64 {
        let score = self.placement.score(value);
        let product = if self.shape == 0.0 { 0.0 } else { self.shape * score };
        if product.abs() < f64::EPSILON { score } else { product.max(-1.0).ln_1p() / self.shape }
    }

    /// The inverse of that, before it is placed.
    #[inline]
    fn score(&self, reduced: f64) -> f64 {
        let product = self.shape * reduced;
        if product.abs() < f64::EPSILON { reduced } else { product.exp_m1() / self.shape }
    }

    /// The end that the shape gives it, on each side.
    #[inline]
    fn ends(&self) -> (f64, f64) {
        let end = self.placement.location - self.placement.scale / self.shape;
        (
            if self.shape > 0.0 { end } else { f64::NEG_INFINITY },
            if self.shape < 0.0 { end } else { f64::INFINITY },
        )
    }

    /// The value at a reduced one, kept off the ends.
    fn draw(&self, reduced: f64) -> f64 {
        let (value, (lower, upper)) = (self.placement.value(self.score(reduced)), self.ends());
        let margin = |end: f64| {
            if end.is_finite() {
                8.0 * f64::EPSILON * (end.abs() + self.placement.location.abs())
            } else {
                0.0
            }
        };
        value.max(lower + margin(lower)).min(upper - margin(upper))
    }

    /// The log of the slope of `reduced`, less that value itself.
    #[inline]
    fn log_density(&self, value: f64, reduced: f64) -> f64 {
        let (lower, upper) = self.ends();
        if value < lower || value > upper {
            f64::NEG_INFINITY
        } else {
            -times_log(1.0 + self.shape, reduced) - self.placement.log_scale
        }
    }

    #[inline]
    fn check(&self) -> Checked {
        self.placement.check()?;
        check::finite("shape", self.shape)
    }
}

impl GeneralizedExtremeValue {
    /// `GeneralizedExtremeValue(location, scale, shape)`.
    #[inline]
    pub fn new(location: f64, scale: f64, shape: f64) -> Self {
        Self(Shaped { placement: Placement::new(location, scale), shape })
    }

    location_scale_shape_orders!();
}

impl Distribution for GeneralizedExtremeValue {
    type Value = f64;

    #[inline]
    fn log_density(&self, &value: &f64) -> f64 {
        let reduced = self.0.reduced(value);
        if reduced == f64::NEG_INFINITY {
            reduced
        } else {
            self.0.log_density(value, reduced) - (-reduced).exp()
        }
    }

    fn draw(&self, rng: &mut Rng) -> f64 {
        self.0.draw(-(-rng.uniform().ln()).ln())
    }

    fn support(&self, _: &[f64]) -> Support {
        // One bijector serves every shape, so that nothing jumps where the shape passes 0.
        const UNIT: f64 = 3.0;
        let [low, high] = [-LOG_SD, LOG_SD]
            .map(|step| (self.0.score(step - LOG_MEAN) / UNIT).clamp(-1e300, 1e300).asinh());
        let ((lower, upper), Placement { location, scale, .. }) = (self.0.ends(), self.0.placement);
        Support {
            lower,
            upper,
            centre: 0.5 * (low + high),
            spread: 0.5 * (high - low),
            ..Support::heavy_tailed(location, UNIT * scale)
        }
    }

    #[inline]
    fn check(&self) -> Result<(), ParameterError> {
        self.0.check()
    }

    fn log_mass(&self, lower: f64, upper: f64) -> f64 {
        mass::from_tails(self, lower, upper, |value| {
            Tails::log_exponential(-self.0.reduced(value)).mirrored()
        })
    }
}

impl GeneralizedPareto {
    /// `GeneralizedPareto(location, scale, shape)`.
    #[inline]
    pub fn new(location: f64, scale: f64, shape: f64) -> Self {
        Self(Shaped { placement: Placement::new(location, scale), shape })
    }

    location_scale_shape_orders!();
}

impl Distribution for GeneralizedPareto {
    type Value = f64;

    #[inline]
    fn log_density(&self, &value: &f64) -> f64 {
        if value < self.0.placement.location {
            f64::NEG_INFINITY
        } else {
            self.0.log_density(value, self.0.reduced(value))
        }
    }

    fn draw(&self, rng: &mut Rng) -> f64 {
        self.0.draw(variates::exponential(rng))
    }

    fn support(&self, _: &[f64]) -> Support {
        let [low, high] = [-LOG_SD, LOG_SD]
            .map(|step| variates::positive(self.0.score((LOG_MEAN + step).exp())).ln());
        let Placement { location, log_scale, .. } = self.0.placement;
        Support {
            upper: self.0.ends().1,
            ..Support::above(
                location,
                log_scale + 0.5 * (low + high),
                (0.5 * (high - low)).max(1.0),
            )
        }
    }

    #[inline]
    fn check(&self) -> Result<(), ParameterError> {
        self.0.check()
    }

    fn log_mass(&self, lower: f64, upper: f64) -> f64 {
        mass::from_tails(self, lower, upper, |value| {
            Tails::from_above(-self.0.reduced(value.max(self.0.placement.location)))
        })
    }
}
