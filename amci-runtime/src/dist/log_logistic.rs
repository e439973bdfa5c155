use super::special::{ln_1p_exp, times_log};
use super::{Distribution, Logistic, ParameterError, Rng, Support, check, variates};

/// `LogLogistic(shape = …, scale = …)`: a lifetime that exceeds `x` with probability
/// `1 / (1 + (x / scale)^shape)`.
#[derive(Clone, Copy, Debug)]
pub struct LogLogistic {
    shape: f64,
    scale: f64,
}

impl LogLogistic {
    /// `LogLogistic(shape = …, scale = …)`. The scale is the median.
    #[inline]
    pub fn with_shape_scale(shape: f64, scale: f64) -> Self {
        Self { shape, scale }
    }

    argument_orders! { with_shape_scale(shape, scale); with_scale_shape(scale: f64, shape: f64); }

    fn of_log(&self) -> Logistic {
        Logistic::new(self.scale.ln(), self.shape.recip())
    }
}

impl Distribution for LogLogistic {
    type Value = f64;

    #[inline]
    fn log_density(&self, &value: &f64) -> f64 {
        if value < 0.0 || value == f64::INFINITY {
            return f64::NEG_INFINITY;
        }
        let log = value.ln() - self.scale.ln();
        self.shape.ln() - self.scale.ln() + times_log(self.shape - 1.0, log)
            - 2.0 * ln_1p_exp(self.shape * log)
    }

    fn draw(&self, rng: &mut Rng) -> f64 {
        variates::positive(self.of_log().draw(rng).exp())
    }

    #[inline]
    fn support(&self, _: &[f64]) -> Support {
        let log = self.of_log().support(&[]);
        Support::above(0.0, log.centre, log.spread)
    }

    #[inline]
    fn check(&self) -> Result<(), ParameterError> {
        check::positive("shape", self.shape)?;
        check::positive("scale", self.scale)
    }

    fn log_mass(&self, lower: f64, upper: f64) -> f64 {
        self.of_log().log_mass(lower.max(0.0).ln(), upper.max(0.0).ln())
    }
}
