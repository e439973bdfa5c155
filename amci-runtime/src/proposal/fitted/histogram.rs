//! The weight of some standardised residuals at evenly spaced knots, and how far to believe it.

use crate::math::LN_SQRT_2PI;

pub(super) const KNOTS: usize = 65;
pub(super) const SPACING: f64 = 0.25;
pub(super) const REACH: f64 = 0.5 * SPACING * (KNOTS - 1) as f64;
/// Where the knots hold fewer draws than this, an empty one is no sign of a gap.
const SPARSE_DRAWS: f64 = 2.0;

/// Each residual's weight is shared between the two knots beside it.
#[derive(Clone)]
pub(crate) struct Histogram(pub(super) [f64; KNOTS]);

impl Histogram {
    pub const EMPTY: Self = Self([0.0; KNOTS]);

    pub(super) fn normal() -> Self {
        Self(std::array::from_fn(|at| SPACING * (-0.5 * knot(at).powi(2) - LN_SQRT_2PI).exp()))
    }

    #[inline]
    pub fn add(&mut self, residual: f64, weight: f64) {
        let (index, fraction) = locate(residual.clamp(-REACH, REACH));
        self.0[index] += weight * (1.0 - fraction);
        self.0[index + 1] += weight * fraction;
    }

    pub fn merge(mut self, other: &Self) -> Self {
        self.0.iter_mut().zip(other.0).for_each(|(own, other)| *own += other);
        self
    }

    /// The mean of the `count` histograms that were merged into this one with `own`.
    pub(super) fn mean_without(&self, own: &Self, count: f64) -> Self {
        Self(std::array::from_fn(|at| (self.0[at] - own.0[at]).max(0.0) / count))
    }

    /// Pearson's statistic against `guess`, for weights that are worth `ess` equal ones.
    pub(super) fn misfit(&self, guess: &Self, ess: f64) -> f64 {
        let term = |at: usize| (self.0[at] - guess.0[at]).powi(2) / self.pooled(guess, ess, at);
        ess * (0..KNOTS).map(term).sum::<f64>()
    }

    fn pooled(&self, guess: &Self, ess: f64, at: usize) -> f64 {
        guess.0[at].max(self.0[at]) + 1.0 / ess
    }

    /// James and Stein's shrinkage towards `guess`.
    pub(super) fn shrunk_to(&self, guess: &Self, ess: f64) -> Self {
        // Sharing a draw between two knots leaves each two thirds of its variance.
        let noise: f64 = (0..KNOTS).map(|at| guess.0[at] / self.pooled(guess, ess, at) / 1.5).sum();
        let trust = (1.0 - (noise + (2.0 * noise).sqrt()) / self.misfit(guess, ess)).max(0.0);
        let (mut seen, decay) = (self.0, (-SPACING).exp());
        for order in [|step| step, |step| KNOTS - 1 - step] {
            let mut envelope = 0.0_f64;
            for index in (0..KNOTS).map(order) {
                seen[index] = seen[index].max(envelope);
                envelope = decay * seen[index].min(SPARSE_DRAWS / ess);
            }
        }
        Self(std::array::from_fn(|at| trust * seen[at] + (1.0 - trust) * guess.0[at]))
    }
}

pub(super) fn knot(index: usize) -> f64 {
    SPACING * index as f64 - REACH
}

/// The stretch that holds a residual between the outer knots, and how far along it that is.
#[inline]
pub(super) fn locate(residual: f64) -> (usize, f64) {
    let place = (residual + REACH) / SPACING;
    let index = (place as u32).min(KNOTS as u32 - 2);
    (index as usize, place - f64::from(index))
}
