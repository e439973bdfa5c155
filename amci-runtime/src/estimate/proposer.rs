//! What an estimator supplies.

use super::Part;
use crate::proposal::Proposer;

/// The proposals for all of a target's answers to one query.
pub(super) trait Proposals {
    fn posterior(&self) -> Box<dyn Proposer + '_>;

    /// Whether an answer has target-aware proposals. If not, it uses the posterior's alone.
    fn is_aimed(&self, element: usize) -> bool;

    /// Those proposals, each with the part of the target that it integrates.
    fn aimed(&self, element: usize) -> Vec<(Part, Box<dyn Proposer + '_>)>;

    /// How much to widen the draws for an answer of either kind.
    fn widening(&self, is_aimed: bool) -> f64;

    /// Any reason, known before drawing, to distrust an answer from this many draws.
    fn doubt(&self, element: usize, samples: usize) -> Option<String>;
}
