//! The logs of the probabilities on each side of a point.
//!
//! Libraries give the incomplete gamma and beta functions only as plain probabilities, which
//! underflow where a truncation can still cut.

use super::special::{ln_1m_exp, ln_beta_kernel, ln_poisson};
use crate::math::{LN_SQRT_2PI, normal_cdf};

/// An expansion that needs more terms than this is slower than integrating the density.
const MAX_TERMS: usize = 2000;

/// `ln P(X < x)` and `ln P(X ≥ x)`. Either is NaN where its formula would be inaccurate.
#[derive(Clone, Copy, Debug)]
pub(super) struct Tails {
    pub below: f64,
    pub above: f64,
}

impl Tails {
    pub const ALL_ABOVE: Self = Self { below: f64::NEG_INFINITY, above: 0.0 };
    pub const ALL_BELOW: Self = Self::ALL_ABOVE.mirrored();

    /// From a log that keeps its relative precision even near 0.
    #[inline]
    pub fn from_above(above: f64) -> Self {
        Self { below: ln_1m_exp(above), above }
    }

    /// Of a distribution symmetric about 0, given the log of the tail beyond `|score|`.
    #[inline]
    pub fn symmetric(score: f64, outer: f64) -> Self {
        let tails = Self::from_above(outer);
        if score < 0.0 { tails.mirrored() } else { tails }
    }

    #[inline]
    pub const fn mirrored(self) -> Self {
        Self { below: self.above, above: self.below }
    }

    /// Of the standard normal distribution.
    #[inline]
    pub fn normal(score: f64) -> Self {
        let distance = score.abs();
        let outer = if distance < 35.0 {
            normal_cdf(-distance).ln()
        } else {
            // Laplace's continued fraction for the density divided by the tail.
            let hazard = (1..8).rev().fold(distance, |rest, n| distance + f64::from(n) / rest);
            -0.5 * distance * distance - LN_SQRT_2PI - hazard.ln()
        };
        Self::symmetric(score, outer)
    }

    /// Of the log of an exponential variable with mean 1.
    #[inline]
    pub fn log_exponential(log: f64) -> Self {
        let tails = Self::from_above(-log.exp());
        if log < -40.0 { Self { below: log, ..tails } } else { tails }
    }

    /// Of the gamma distribution with scale 1.
    pub fn gamma(shape: f64, x: f64) -> Self {
        if x <= 0.0 {
            return Self::ALL_ABOVE;
        }
        if x == f64::INFINITY {
            return Self::ALL_BELOW;
        }
        let front = ln_poisson(shape, x);
        if x < shape + 1.0 {
            return Self::from_rounded_below(front + lower_gamma_series(shape, x).ln());
        }
        let first = x - shape + 1.0;
        let fraction = continued_fraction(first, |n| (n * (shape - n), first + 2.0 * n));
        Self::from_above(front + shape.ln() - fraction.ln())
    }

    /// Of the beta distribution at `x`, where `y` is `1 - x`.
    pub fn beta(a: f64, b: f64, x: f64, y: f64) -> Self {
        if x <= 0.0 {
            Self::ALL_ABOVE
        } else if y <= 0.0 {
            Self::ALL_BELOW
        } else if x * (b + 1.0) < y * (a + 1.0) {
            Self::from_rounded_below(ln_lower_beta(a, b, x, y))
        } else {
            Self::from_rounded_below(ln_lower_beta(b, a, y, x)).mirrored()
        }
    }

    /// From a log whose rounding error hides a tiny complement.
    fn from_rounded_below(below: f64) -> Self {
        Self { below, above: if below < -1e-5 { ln_1m_exp(below) } else { f64::NAN } }
    }
}

fn lower_gamma_series(shape: f64, x: f64) -> f64 {
    let (mut term, mut sum) = (1.0, 1.0);
    for n in 1..MAX_TERMS {
        term *= x / (shape + n as f64);
        sum += term;
        if term < f64::EPSILON * sum {
            return sum;
        }
    }
    f64::NAN
}

fn ln_lower_beta(a: f64, b: f64, x: f64, y: f64) -> f64 {
    let fraction = continued_fraction(1.0, |n| {
        let half = (0.5 * n).floor();
        let [first, second] =
            if n == 2.0 * half { [half, b - half] } else { [-(a + half), a + b + half] };
        (first / (a + n - 1.0) * (second * x / (a + n)), 1.0)
    });
    // The fraction starts from 1, so a tiny one has lost its digits to cancellation.
    if fraction > 1e-6 { ln_beta_kernel(a, b, x, y) - (a * fraction).ln() } else { f64::NAN }
}

/// `first + a₁ / (b₁ + a₂ / (b₂ + …))` by Lentz's method, where `terms(n)` is `(aₙ, bₙ)`.
fn continued_fraction(first: f64, terms: impl Fn(f64) -> (f64, f64)) -> f64 {
    let (mut value, mut upper, mut lower) = (first, first, 0.0);
    let mut was_settled = false;
    for n in 1..MAX_TERMS {
        let (a, b) = terms(n as f64);
        upper = b + a / upper;
        lower = 1.0 / (b + a * lower);
        value *= upper * lower;
        // Odd and even terms can differ greatly in size, so both must have settled.
        let is_settled = (upper * lower - 1.0).abs() < 4.0 * f64::EPSILON;
        if is_settled && was_settled {
            return value;
        }
        was_settled = is_settled;
    }
    f64::NAN
}
