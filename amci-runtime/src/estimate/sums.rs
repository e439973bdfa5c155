//! The sums that one answer is made from.

use super::faults::Faults;
use super::quantile::Ledger;
use super::ratio::{Ratio, replicate_sums};
use super::replicates::Design;
use crate::diagnostics::Tally;
use crate::model::{Record, Spec};

/// Everything that was drawn for one answer.
pub(super) struct AnswerSums<'a> {
    pub spec: &'a Spec,
    pub query: &'a Record,
    pub target: usize,
    pub design: &'a Design,
    pub denominator: Option<&'a Tally>,
    /// The design's draws for each that the denominator has made.
    pub thinning: f64,
    pub numerators: Vec<&'a Tally>,
    /// The numerator's draws, if the target is a tail.
    pub ledger: &'a Ledger,
    /// Whether the numerator and the denominator come from the same draws.
    pub is_self_normalised: bool,
    /// What was taken from `f` before it was summed.
    pub shift: f64,
    pub is_event: bool,
    pub faults: Faults,
    /// A reason for distrust that was known before drawing.
    pub doubt: Option<String>,
    /// The relative errors that these draws cannot show, of the numerator and of the denominator.
    pub hidden_errors: [f64; 2],
    /// What the independent check found them to miss, as a share of what they have: in all, and of the denominator.
    pub missed: [f64; 2],
    pub evaluations: usize,
}

impl AnswerSums<'_> {
    /// Each replicate's share of the answer's error.
    pub fn residuals(&self) -> Vec<f64> {
        let (ratio, (_, above, below)) =
            (self.ratio(), replicate_sums(&self.numerators, self.denominator, self.design));
        let total: f64 = below.iter().sum();
        above
            .iter()
            .zip(below)
            .map(|(above, below)| ratio.unscaled((above - ratio.value * below) / total))
            .collect()
    }

    pub fn ratio(&self) -> Ratio {
        Ratio::new(&self.numerators, self.denominator, self.design).thinned(self.thinning)
    }
}
