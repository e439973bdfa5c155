use super::check::Checked;
use super::exponential::{LOG_MEAN, LOG_SD};
use super::special::{ln_1p_square, times_log};
use super::tails::Tails;
use super::{Distribution, ParameterError, Rng, Support, check, mass, variates};

/// `Weibull(shape = …, scale = …)` or `(mean = …, sd = …)`: a lifetime that exceeds `x` with probability
/// `exp(-(x / scale)^shape)`.
#[derive(Clone, Copy, Debug)]
pub struct Weibull {
    shape: f64,
    scale: f64,
    log_scale: f64,
    checked: Checked,
}

impl Weibull {
    /// `Weibull(shape = …, scale = …)`.
    #[inline]
    pub fn with_shape_scale(shape: f64, scale: f64) -> Self {
        Self { shape, scale, log_scale: scale.ln(), checked: Ok(()) }
    }

    /// `Weibull(mean = …, sd = …)`.
    pub fn with_mean_sd(mean: f64, sd: f64) -> Self {
        let inverse = inverse_shape(ln_1p_square(sd / mean));
        let checked = check::positive("mean", mean).and(check::positive("sd", sd));
        Self {
            checked,
            ..Self::with_shape_scale(
                inverse.recip(),
                (mean.ln() - libm::lgamma(1.0 + inverse)).exp(),
            )
        }
    }
}

/// The inverse of the shape at which the mean square is `exp(log_ratio)` times the squared mean.
fn inverse_shape(log_ratio: f64) -> f64 {
    // ζ(2), 2 ζ(3) and 7 ζ(4) / 2 start its series, which serves where the two logs would cancel.
    const SERIES: [f64; 3] = [1.644_934_066_848_226, -2.404_113_806_319_188, 3.788_131_317_988_984];
    let log_ratio_at = |inverse: f64| match inverse < 1e-3 {
        true => inverse * inverse * (SERIES[0] + inverse * (SERIES[1] + inverse * SERIES[2])),
        false => libm::lgamma(1.0 + 2.0 * inverse) - 2.0 * libm::lgamma(1.0 + inverse),
    };
    // It grows with a power from 1 to 2 of the inverse, so each step cuts the error to a third or less.
    let mut inverse = (log_ratio / SERIES[0]).sqrt();
    for _ in 0..30 {
        inverse *= (log_ratio / log_ratio_at(inverse)).powf(2.0 / 3.0);
    }
    inverse
}

impl Distribution for Weibull {
    type Value = f64;

    #[inline]
    fn log_density(&self, &value: &f64) -> f64 {
        if value < 0.0 || value == f64::INFINITY {
            return f64::NEG_INFINITY;
        }
        let log = value.ln() - self.log_scale;
        self.shape.ln() - self.log_scale + times_log(self.shape - 1.0, log)
            - (self.shape * log).exp()
    }

    fn draw(&self, rng: &mut Rng) -> f64 {
        variates::positive(self.scale * variates::exponential(rng).powf(self.shape.recip()))
    }

    #[inline]
    fn support(&self, _: &[f64]) -> Support {
        Support::above(0.0, self.log_scale + LOG_MEAN / self.shape, LOG_SD / self.shape)
    }

    #[inline]
    fn check(&self) -> Result<(), ParameterError> {
        self.checked?;
        check::positive("shape", self.shape)?;
        check::positive("scale", self.scale)
    }

    fn log_mass(&self, lower: f64, upper: f64) -> f64 {
        mass::from_tails(self, lower, upper, |value| {
            Tails::log_exponential(self.shape * (value.max(0.0).ln() - self.log_scale))
        })
    }
}
