use super::tails::Tails;
use super::{Distribution, ParameterError, Rng, Support, check, mass};
use crate::math::LN_SQRT_2PI;

/// `Normal(mean, sd)`: the bell curve, by its standard deviation.
#[derive(Clone, Copy, Debug)]
pub struct Normal {
    mean: f64,
    sd: f64,
    log_peak: f64,
}

impl Normal {
    /// `Normal(mean, sd)`.
    #[inline]
    pub fn new(mean: f64, sd: f64) -> Self {
        Self { mean, sd, log_peak: -sd.ln() - LN_SQRT_2PI }
    }
}

impl Distribution for Normal {
    type Value = f64;

    #[inline]
    fn log_density(&self, value: &f64) -> f64 {
        let score = (value - self.mean) / self.sd;
        self.log_peak - 0.5 * score * score
    }

    #[inline]
    fn draw(&self, rng: &mut Rng) -> f64 {
        self.mean + self.sd * rng.normal()
    }

    #[inline]
    fn support(&self, _: &[f64]) -> Support {
        Support::real(self.mean, self.sd)
    }

    #[inline]
    fn check(&self) -> Result<(), ParameterError> {
        check::finite("mean", self.mean)?;
        check::positive("sd", self.sd)
    }

    #[inline]
    fn log_mass(&self, lower: f64, upper: f64) -> f64 {
        mass::from_tails(self, lower, upper, |value| Tails::normal((value - self.mean) / self.sd))
    }
}
