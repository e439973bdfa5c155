//! Logs of the functions that densities are made of, free of overflow and cancellation.
//!
//! With large counts or shapes, the textbook formulas subtract huge logs of factorials. There the
//! saddle-point form (Loader, 2000) is used, whose terms are all small near the mode.

use std::f64::consts::{LN_2, TAU};
use std::sync::LazyLock;

use libm::lgamma;

/// From here on, Stirling's series is exact to rounding.
const STIRLING_FROM: f64 = 16.0;
/// Below this count or shape, the textbook formulas lose less than 1e-11.
pub(super) const LARGE: f64 = 1024.0;

/// `factor × log`, where zero times an infinite log is zero, as `0⁰` is 1.
#[inline]
pub(super) fn times_log(factor: f64, log: f64) -> f64 {
    if factor == 0.0 { 0.0 } else { factor * log }
}

/// The probability with these log odds.
#[inline]
pub(super) fn logistic(logit: f64) -> f64 {
    1.0 / (1.0 + (-logit).exp())
}

/// `ln(1 - eˣ)`.
#[inline]
pub(super) fn ln_1m_exp(x: f64) -> f64 {
    if x > -LN_2 { (-x.exp_m1()).ln() } else { (-x.exp()).ln_1p() }
}

/// `ln(1 + eˣ)`.
#[inline]
pub(super) fn ln_1p_exp(x: f64) -> f64 {
    x.max(0.0) + (-x.abs()).exp().ln_1p()
}

/// `ln(1 + x²)`.
#[inline]
pub(super) fn ln_1p_square(x: f64) -> f64 {
    if x.abs() < 1e150 { (x * x).ln_1p() } else { 2.0 * x.abs().ln() }
}

/// `ln count!`, for a count below [`LARGE`].
#[inline]
pub(super) fn ln_small_factorial(count: u64) -> f64 {
    static TABLE: LazyLock<[f64; LARGE as usize]> =
        LazyLock::new(|| std::array::from_fn(|count| lgamma(count as f64 + 1.0)));
    TABLE[count as usize]
}

/// The log of the number of orders of so many successes and failures, fewer than [`LARGE`] in all.
#[inline]
pub(super) fn ln_small_orders(successes: u64, failures: u64) -> f64 {
    ln_small_factorial(successes + failures)
        - ln_small_factorial(successes)
        - ln_small_factorial(failures)
}

/// `ln(rate^count × e^-rate / count!)`, for any real count from 0.
#[inline]
pub(super) fn ln_poisson(count: f64, rate: f64) -> f64 {
    ln_poisson_with_excess(count, rate, rate - count)
}

/// For callers that know `rate - count` better than subtraction would.
#[inline]
fn ln_poisson_with_excess(count: f64, rate: f64, excess: f64) -> f64 {
    if rate == f64::INFINITY {
        return f64::NEG_INFINITY;
    }
    if count < STIRLING_FROM {
        return times_log(count, rate.ln()) - rate - lgamma(count + 1.0);
    }
    let relative = excess / count;
    let log_ratio = if relative > -0.5 { relative.ln_1p() } else { rate.ln() - count.ln() };
    count * (log_ratio - relative) - 0.5 * (TAU * count).ln() - stirling_remainder(count)
}

/// `ln x! - ln(√(2πx) × (x/e)ˣ)`.
#[inline]
fn stirling_remainder(x: f64) -> f64 {
    const SERIES: [f64; 5] = [1.0 / 1188.0, -1.0 / 1680.0, 1.0 / 1260.0, -1.0 / 360.0, 1.0 / 12.0];
    let inverse = 1.0 / x;
    inverse * SERIES.iter().fold(0.0, |sum, term| sum * (inverse * inverse) + term)
}

/// The log probability of so many successes and failures, both real, where `q` is `1 - p`.
#[inline]
pub(super) fn ln_binomial(successes: f64, failures: f64, p: f64, q: f64) -> f64 {
    let trials = successes + failures;
    let excess = failures * p - successes * q;
    ln_poisson_with_excess(successes, trials * p, excess)
        + ln_poisson_with_excess(failures, trials * q, -excess)
        - ln_poisson(trials, trials)
}

/// `ln(xᵃ yᵇ / B(a, b))`, where `y` is `1 - x`.
#[inline]
pub(super) fn ln_beta_kernel(a: f64, b: f64, x: f64, y: f64) -> f64 {
    ln_binomial(a, b, x, y) + (a.min(b) * (a.max(b) / (a + b))).ln()
}

/// `ln B(a, b)`.
#[inline]
pub(super) fn ln_beta(a: f64, b: f64) -> f64 {
    let (small, large) = (a.min(b), a.max(b));
    if large < LARGE {
        return lgamma(a) + lgamma(b) - lgamma(a + b);
    }
    let remainders = stirling_remainder(large) - stirling_remainder(a + b);
    lgamma(small) - small * (a + b).ln() - (large - 0.5) * (small / large).ln_1p()
        + small
        + remainders
}

/// The mean and variance of the log of a gamma variable with scale 1, to about 1%.
#[inline]
pub(super) fn log_gamma_moments(shape: f64) -> (f64, f64) {
    // One step of the recurrences for the digamma and trigamma functions, then their leading terms.
    let inverse = (1.0 / shape).min(1e150);
    ((shape + 0.5).ln() - inverse, 1.0 / (shape + 0.5) + inverse * inverse)
}
