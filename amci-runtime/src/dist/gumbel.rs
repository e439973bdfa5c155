use super::check::{self, Checked};
use super::exponential::{LOG_MEAN, LOG_SD};
use super::placement::Placement;
use super::tails::Tails;
use super::{Distribution, ParameterError, Rng, Support, mass};

const EULER_GAMMA: f64 = 0.577_215_664_901_532_9;

/// `Gumbel(location, scale)` or `(mean = …, sd = …)`: the largest of many values, with its long tail to the
/// right.
#[derive(Clone, Copy, Debug)]
pub struct Gumbel(Placement, Checked);

impl Gumbel {
    /// `Gumbel(location, scale)`. The location is the mode.
    #[inline]
    pub fn new(location: f64, scale: f64) -> Self {
        Self(Placement::new(location, scale), Ok(()))
    }

    /// `Gumbel(mean = …, sd = …)`.
    #[inline]
    pub fn with_mean_sd(mean: f64, sd: f64) -> Self {
        let scale = sd * 6_f64.sqrt() / std::f64::consts::PI;
        Self(
            Placement::new(mean - EULER_GAMMA * scale, scale),
            check::finite("mean", mean).and(check::positive("sd", sd)),
        )
    }
}

impl Distribution for Gumbel {
    type Value = f64;

    #[inline]
    fn log_density(&self, &value: &f64) -> f64 {
        let score = self.0.score(value).max(f64::MIN);
        -score - (-score).exp() - self.0.log_scale
    }

    fn draw(&self, rng: &mut Rng) -> f64 {
        self.0.value(-(-rng.uniform().ln()).ln())
    }

    #[inline]
    fn support(&self, _: &[f64]) -> Support {
        Support::real(self.0.value(-LOG_MEAN), LOG_SD * self.0.scale)
    }

    #[inline]
    fn check(&self) -> Result<(), ParameterError> {
        self.1.and(self.0.check())
    }

    fn log_mass(&self, lower: f64, upper: f64) -> f64 {
        mass::from_tails(self, lower, upper, |value| {
            Tails::log_exponential(-self.0.score(value)).mirrored()
        })
    }
}
