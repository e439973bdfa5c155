use super::special::{ln_1m_exp, ln_1p_exp};
use super::{Distribution, Logistic, ParameterError, Rng, Support, check};

/// `OrderedLogistic(location, cutpoints)`: a grade from 0, which counts the cutpoints that a logistic value
/// about `location` exceeds.
#[derive(Clone, Copy, Debug)]
pub struct OrderedLogistic<C> {
    location: f64,
    cutpoints: C,
}

impl<C: AsRef<[f64]>> OrderedLogistic<C> {
    /// `OrderedLogistic(location, cutpoints)`, from an array, a slice or a vector that does not fall.
    #[inline]
    pub fn new(location: f64, cutpoints: C) -> Self {
        Self { location, cutpoints }
    }

    argument_orders! {
        new(location, cutpoints);
        with_location_cutpoints(location: f64, cutpoints: C);
        with_cutpoints_location(cutpoints: C, location: f64);
    }
}

impl<C: AsRef<[f64]>> Distribution for OrderedLogistic<C> {
    type Value = usize;

    #[inline]
    fn log_density(&self, &grade: &usize) -> f64 {
        self.log_mass(grade as f64, grade as f64)
    }

    fn draw(&self, rng: &mut Rng) -> usize {
        let value = Logistic::new(self.location, 1.0).draw(rng);
        self.cutpoints.as_ref().partition_point(|&cutpoint| cutpoint < value)
    }

    #[inline]
    fn support(&self, _: &[f64]) -> Support {
        Support::categories(self.cutpoints.as_ref().len() + 1)
    }

    #[inline]
    fn check(&self) -> Result<(), ParameterError> {
        check::finite("location", self.location)?;
        let rises = |before: f64, &cutpoint: &f64| {
            check::require(
                cutpoint.is_finite() && cutpoint >= before,
                "cutpoints[..]",
                cutpoint,
                "finite, and at least the one before",
            )
            .map(|()| cutpoint)
        };
        self.cutpoints.as_ref().iter().try_fold(f64::MIN, rises).map(drop)
    }

    #[inline]
    fn log_mass(&self, lower: f64, upper: f64) -> f64 {
        let cutpoints = self.cutpoints.as_ref();
        let (first, last) = (lower.ceil().max(0.0), upper.floor().min(cutpoints.len() as f64));
        if first > last {
            return f64::NEG_INFINITY;
        }
        let from =
            (first as usize).checked_sub(1).map_or(f64::NEG_INFINITY, |index| cutpoints[index]);
        let to = cutpoints.get(last as usize).copied().unwrap_or(f64::INFINITY);
        ln_1m_exp(from - to) - ln_1p_exp(from - self.location) - ln_1p_exp(self.location - to)
    }
}
