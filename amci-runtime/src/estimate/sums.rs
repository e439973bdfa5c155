//! The sums that one answer is made from.

use super::faults::Faults;
use super::ratio::Ratio;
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
    pub numerators: Vec<Numerator<'a>>,
    /// Whether the numerator and the denominator come from the same draws.
    pub is_self_normalised: bool,
    /// What was taken from `f` before it was summed.
    pub shift: f64,
    pub is_event: bool,
    pub faults: Faults,
    /// A reason for distrust that was known before drawing.
    pub doubt: Option<String>,
    /// The relative errors that these draws cannot show, of the answer and of the denominator.
    pub hidden_errors: [f64; 2],
    /// What the independent check found them to miss, as a share of what they have.
    pub missed: f64,
    pub evaluations: usize,
}

pub(super) struct Numerator<'a> {
    pub tally: &'a Tally,
    /// The same part of the target, as seen by the proposal for the other sign.
    pub second_opinion: Option<&'a Tally>,
}

impl AnswerSums<'_> {
    pub fn ratio(&self) -> Ratio {
        let tallies: Vec<&Tally> = self.numerators.iter().map(|it| it.tally).collect();
        Ratio::new(&tallies, self.denominator, self.design)
    }
}
