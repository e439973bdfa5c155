use super::exponential::{LOG_MEAN, LOG_SD};
use super::tails::Tails;
use super::{Distribution, ParameterError, Rng, Support, check, mass, variates};

/// `Pareto(shape = …, scale = …)`: a value from `scale` up, which exceeds `x` with probability
/// `(scale / x)^shape`.
#[derive(Clone, Copy, Debug)]
pub struct Pareto {
    shape: f64,
    scale: f64,
    log_scale: f64,
}

impl Pareto {
    /// `Pareto(shape = …, scale = …)`. The scale is the smallest value.
    #[inline]
    pub fn with_shape_scale(shape: f64, scale: f64) -> Self {
        Self { shape, scale, log_scale: scale.ln() }
    }

    /// `ln(value / scale)`.
    #[inline]
    fn log_ratio(&self, value: f64) -> f64 {
        let excess = (value - self.scale) / self.scale;
        if excess < 1.0 { excess.ln_1p() } else { value.ln() - self.log_scale }
    }
}

impl Distribution for Pareto {
    type Value = f64;

    #[inline]
    fn log_density(&self, &value: &f64) -> f64 {
        if value < self.scale {
            return f64::NEG_INFINITY;
        }
        self.shape.ln() - self.log_scale - (self.shape + 1.0) * self.log_ratio(value)
    }

    fn draw(&self, rng: &mut Rng) -> f64 {
        variates::positive(self.scale * (variates::exponential(rng) / self.shape).exp())
    }

    #[inline]
    fn support(&self, _: &[f64]) -> Support {
        // The excess is exponential with a large shape, and its log is with a small one.
        let inverse = self.shape.recip();
        let log_mean =
            self.log_scale + LOG_MEAN * (self.shape * (1.0 + self.shape).recip()) + inverse
                - self.shape.ln_1p();
        let log_sd = (LOG_SD * (LOG_SD + 0.5 * inverse)).sqrt().hypot(inverse);
        Support::above(self.scale, log_mean, log_sd)
    }

    #[inline]
    fn check(&self) -> Result<(), ParameterError> {
        check::positive("shape", self.shape)?;
        check::positive("scale", self.scale)
    }

    fn log_mass(&self, lower: f64, upper: f64) -> f64 {
        mass::from_tails(self, lower, upper, |value| {
            Tails::from_above(-self.shape * self.log_ratio(value.max(self.scale)))
        })
    }
}
