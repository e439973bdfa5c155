//! The estimator itself: the paper's equation 14, with an error bar.

use super::replicates::{Design, Replicate};
use crate::diagnostics::Tally;

/// `(E1+ − E1−) / E2`. Its fields are in units of `exp(log_unit)`, so that nothing underflows.
#[derive(Clone, Copy, Debug)]
pub(super) struct Ratio {
    pub log_unit: f64,
    pub value: f64,
    pub std_error: f64,
    /// The same ratio with `|f|` in place of `f`.
    pub size: f64,
    /// `ln E2`.
    pub log_evidence: f64,
    /// The standard error of `E2`, as a share of it.
    pub evidence_error: f64,
}

impl Ratio {
    /// `numerators` carry their own signs. With no `denominator`, `E2` is known to be 1.
    ///
    /// Replicates are pooled before dividing, which keeps the ratio's bias at that of all the draws.
    /// The error comes from each one's residual `E1 − μ E2`, so noise that they share cancels.
    pub fn new(numerators: &[&Tally], denominator: Option<&Tally>, design: &Design) -> Self {
        let (log_unit, above, below) = replicate_sums(numerators, denominator, design);
        let total_below: f64 = below.iter().sum();
        let value = above.iter().sum::<f64>() / total_below;
        let squares: f64 =
            above.iter().zip(&below).map(|(above, below)| (above - value * below).powi(2)).sum();
        let count = design.replicates.iter().map(|replicate| replicate.weight).sum::<f64>();

        let draws: f64 = design
            .replicates
            .iter()
            .map(|replicate| replicate.weight * replicate.size as f64)
            .sum();
        let residual = |(below, replicate): (&f64, &Replicate)| {
            (below / total_below - replicate.weight * replicate.size as f64 / draws).powi(2)
        };
        let evidence_squares: f64 = below.iter().zip(&design.replicates).map(residual).sum();
        let log_unit_below = denominator.map_or(0.0, |tally| tally.log_unit);
        let size: f64 =
            numerators.iter().map(|tally| (tally.log_absolute_sum() - log_unit).exp()).sum();
        Self {
            log_unit: log_unit - log_unit_below,
            value,
            std_error: (squares * count / (count - 1.0)).sqrt() / total_below,
            size: size / total_below,
            log_evidence: log_unit_below + (total_below / draws).ln(),
            evidence_error: (evidence_squares * count / (count - 1.0)).sqrt(),
        }
    }

    /// How far an error in `E2` moves it, as a share of its size. That is small where the signs cancel.
    pub fn leverage(&self) -> f64 {
        (self.value.abs() / self.size).min(1.0)
    }

    /// The same, if each draw of the denominator stands for this many of the design's.
    pub fn thinned(self, thinning: f64) -> Self {
        let log_thinning = thinning.ln();
        Self {
            log_unit: self.log_unit - log_thinning,
            log_evidence: self.log_evidence + log_thinning,
            ..self
        }
    }

    /// One of its fields as a plain number.
    pub fn unscaled(&self, field: f64) -> f64 {
        (field.abs().ln() + self.log_unit).exp().copysign(field)
    }
}

/// The log of the numerators' unit, then each replicate's weighted numerator and denominator.
pub(super) fn replicate_sums(
    numerators: &[&Tally],
    denominator: Option<&Tally>,
    design: &Design,
) -> (f64, Vec<f64>, Vec<f64>) {
    let log_unit = numerators.iter().map(|tally| tally.log_unit).fold(f64::MIN, f64::max);
    let replicates = design.replicates.iter().enumerate().map(|(index, replicate)| {
        let above: f64 = numerators
            .iter()
            .map(|tally| tally.sums[index] * (tally.log_unit - log_unit).exp())
            .sum();
        let below = denominator.map_or(replicate.size as f64, |tally| tally.sums[index]);
        (replicate.weight * above, replicate.weight * below)
    });
    let (above, below) = replicates.unzip();
    (log_unit, above, below)
}
