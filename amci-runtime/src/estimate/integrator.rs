//! What an estimator supplies. Drawing, stopping, the error budget, the check and the verdict are shared.

use super::Sampler;
use super::quantile::Level;
use crate::proposal::Proposal;

/// The proposals for the three integrals of `(E1+ − E1−) / E2`, for a target's answers to one query.
pub(crate) trait Integrator {
    /// The one for `E2`.
    fn posterior(&self) -> Box<dyn Proposal + '_>;

    /// Whether an answer has target-aware proposals. If not, it is self-normalised from the posterior's.
    fn is_target_aware(&self, element: usize) -> bool;

    /// Those proposals, each with the part of the target that it integrates.
    fn target_aware(&self, element: usize) -> Vec<(Part, Box<dyn Proposal + '_>)>;

    /// Any reason, known before drawing, to distrust an answer from this many draws.
    fn doubt(&self, element: usize, samples: usize) -> Option<String>;

    /// Something worth a note, which is no reason for distrust.
    fn remark(&self) -> Option<&str> {
        None
    }

    /// How much to widen the draws for an answer of either kind.
    fn overdispersion(&self, _is_target_aware: bool) -> f64 {
        1.0
    }

    /// The source of noise to use, given the one that was asked for.
    fn sampler(&self, wanted: Sampler) -> Sampler {
        wanted
    }

    /// For a target that is a tail: the quantile inside it that is wanted in place of its probability.
    fn level(&self) -> Option<Level> {
        None
    }

    /// The evaluations of the model that went into preparing an answer's proposals, or the posterior's alone.
    fn preparation(&self, _element: Option<usize>) -> usize {
        0
    }
}

/// The share of `f - shift` that one proposal integrates.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Part {
    Positive,
    Negative,
    /// All of it, sign included. This stays unbiased if a sign turns up that training never saw.
    Whole,
}

impl Part {
    /// Its share of `value`, which keeps the sign.
    #[inline]
    pub fn of(self, value: f64) -> f64 {
        match self {
            Self::Positive => value.max(0.0),
            Self::Negative => value.min(0.0),
            Self::Whole => value,
        }
    }
}
