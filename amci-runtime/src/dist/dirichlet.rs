use super::beta::share_of;
use super::special::{ln_poisson, times_log};
use super::{Distribution, ParameterError, Rng, Support, check, variates};
use crate::math::ln_sum_exp;

/// How far from 1 the shares may sum, to allow for rounded data.
const SUM_TOLERANCE: f64 = 1e-6;
/// Above this total of the parameters, the textbook formula loses more than 1e-9.
const LARGE_TOTAL: f64 = 1e5;

/// `Dirichlet(alpha)`: shares that sum to 1.
#[derive(Clone, Copy, Debug)]
pub struct Dirichlet<const N: usize> {
    alpha: [f64; N],
    total: f64,
    log_beta: f64,
}

impl<const N: usize> Dirichlet<N> {
    /// `Dirichlet(alpha)`, whose means are in proportion to `alpha`.
    #[inline]
    pub fn new(alpha: [f64; N]) -> Self {
        let total = alpha.iter().sum();
        let log_beta = alpha.map(libm::lgamma).iter().sum::<f64>() - libm::lgamma(total);
        Self { alpha, total, log_beta }
    }
}

impl<const N: usize> Distribution for Dirichlet<N> {
    type Value = [f64; N];

    #[inline]
    fn log_density(&self, value: &[f64; N]) -> f64 {
        let sum: f64 = value.iter().sum();
        if (sum - 1.0).abs() > SUM_TOLERANCE || value.iter().any(|share| *share < 0.0) {
            return f64::NEG_INFINITY;
        }
        let pairs = self.alpha.iter().zip(value.map(|share| share / sum));
        if self.total > LARGE_TOTAL && !value.contains(&0.0) {
            let term = |alpha: f64, share: f64| {
                ln_poisson(alpha, self.total * share) + alpha.ln() - share.ln()
            };
            return pairs.map(|(&alpha, share)| term(alpha, share)).sum::<f64>()
                - term(self.total, 1.0);
        }
        pairs.map(|(alpha, share)| times_log(alpha - 1.0, share.ln())).sum::<f64>() - self.log_beta
    }

    fn draw(&self, rng: &mut Rng) -> [f64; N] {
        let logs = self.alpha.map(|alpha| variates::log_gamma(rng, alpha));
        let log_total = ln_sum_exp(&logs);
        logs.map(|log| variates::positive((log - log_total).exp()))
    }

    #[inline]
    fn support(&self, earlier: &[f64]) -> Support {
        // Taking the shares off one by one is exact where they nearly use up what is left.
        let left = variates::positive(earlier.iter().fold(1.0, |left, share| left - share));
        match &self.alpha[earlier.len()..] {
            [alpha, later @ ..] if !later.is_empty() => share_of(left, *alpha, later.iter().sum()),
            _ => Support::point(left),
        }
    }

    #[inline]
    fn check(&self) -> Result<(), ParameterError> {
        self.alpha.iter().try_for_each(|&alpha| check::positive("alpha[..]", alpha))?;
        check::positive("sum of alpha", self.total)
    }
}
