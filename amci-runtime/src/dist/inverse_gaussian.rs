use super::special::ln_1m_exp;
use super::tails::Tails;
use super::{Distribution, ParameterError, Rng, Support, check, mass, variates};
use crate::math::{LN_SQRT_2PI, ln_sum_exp};

/// Above this ratio of shape to mean, the formula for the tails loses digits to cancellation.
const MAX_RATIO: f64 = 1e5;

/// `InverseGaussian(mean, shape)`: the time that a drifting random walk takes to reach a level.
#[derive(Clone, Copy, Debug)]
pub struct InverseGaussian {
    mean: f64,
    shape: f64,
}

impl InverseGaussian {
    /// `InverseGaussian(mean, shape)`, whose variance is `mean³ / shape`.
    #[inline]
    pub fn new(mean: f64, shape: f64) -> Self {
        Self { mean, shape }
    }

    argument_orders! { new(mean, shape); with_mean_shape(mean: f64, shape: f64); with_shape_mean(shape: f64, mean: f64); }

    fn tails(&self, value: f64) -> Tails {
        if value <= 0.0 {
            return Tails::ALL_ABOVE;
        }
        let (root, ratio) = ((self.shape / value).sqrt(), self.shape / self.mean);
        let direct = Tails::normal(root * (value / self.mean - 1.0));
        let reflected = if ratio < MAX_RATIO {
            2.0 * ratio + Tails::normal(root * (value / self.mean + 1.0)).above
        } else {
            f64::NAN
        };
        let (gap, least_gap) = (reflected - direct.above, -1e-6 * (1.0 - direct.above));
        Tails {
            below: ln_sum_exp(&[direct.below, reflected]),
            above: if gap < least_gap { direct.above + ln_1m_exp(gap) } else { f64::NAN },
        }
    }
}

impl Distribution for InverseGaussian {
    type Value = f64;

    #[inline]
    fn log_density(&self, &value: &f64) -> f64 {
        if value <= 0.0 || value == f64::INFINITY {
            return f64::NEG_INFINITY;
        }
        let score = (value / self.mean - 1.0) * (self.shape.sqrt() / value.sqrt());
        0.5 * self.shape.ln() - 1.5 * value.ln() - LN_SQRT_2PI - 0.5 * score * score
    }

    fn draw(&self, rng: &mut Rng) -> f64 {
        // Michael, Schucany and Haas (1976), from the greater root, which suffers no cancellation.
        let half = 0.5 * self.mean / self.shape * rng.normal().powi(2);
        let root = 1.0 + half + half.sqrt() * (half + 2.0).sqrt();
        variates::positive(if rng.uniform() * (1.0 + root) < 1.0 {
            self.mean * root
        } else {
            self.mean / root
        })
    }

    #[inline]
    fn support(&self, _: &[f64]) -> Support {
        // With a small shape it nears Lévy's distribution, whose log has a variance of π² / 2.
        let variance = (self.mean / self.shape).ln_1p();
        let log_median = self.mean.ln() - (0.5 * self.mean / self.shape).ln_1p();
        Support::above(0.0, log_median, variance.min(5.0).sqrt())
    }

    #[inline]
    fn check(&self) -> Result<(), ParameterError> {
        check::positive("mean", self.mean)?;
        check::positive("shape", self.shape)
    }

    fn log_mass(&self, lower: f64, upper: f64) -> f64 {
        mass::from_tails(self, lower, upper, |value| self.tails(value))
    }
}
