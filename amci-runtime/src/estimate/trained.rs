//! What training produces, and estimation uses.

use std::sync::LazyLock;

use super::{Part, Sampler, Sampling};
use crate::math::brief;
use crate::proposal::{Network, SolvedEdge};

/// The proposals of one model.
#[derive(Clone)]
pub(crate) struct Trained {
    /// The paper's `q2`, shared by all targets.
    pub posterior: Network,
    /// One for each target.
    pub targets: Vec<TargetAware>,
    /// With fewer draws than this, `posterior` was seen to miss part of the posterior.
    pub least_samples: usize,
}

/// The proposals that aim at one target, and when to use them.
#[derive(Clone, Default)]
pub(crate) struct TargetAware {
    /// The paper's `q1+` and `q1-`, or one proposal for both. Empty if none would pay.
    pub parts: Vec<(Part, Network)>,
    pub sobol: Plan,
    pub iid: Plan,
    /// Whether adaptive answers found mass that these proposals miss, with no sign of it in their weights.
    pub misses_mass: bool,
}

/// How to draw for one target with one sampler, as chosen on held-out queries.
#[derive(Clone, Debug)]
pub(crate) struct Plan {
    /// The target's answers that use the posterior proposal alone.
    pub posterior_only: Vec<usize>,
    pub target_aware_overdispersion: f64,
    pub posterior_overdispersion: f64,
}

impl Default for Plan {
    fn default() -> Self {
        Self {
            posterior_only: Vec::new(),
            target_aware_overdispersion: 1.1,
            posterior_overdispersion: 1.1,
        }
    }
}

impl Trained {
    /// Those that aim at a target. A derived one has none.
    pub fn target(&self, target: usize) -> &TargetAware {
        static NONE: LazyLock<TargetAware> = LazyLock::new(TargetAware::default);
        self.targets.get(target).unwrap_or(&NONE)
    }

    /// Why this many draws are too few to trust, if they are.
    pub fn shortfall(&self, samples: usize) -> Option<String> {
        (Sampling::MIN_SAMPLES..self.least_samples).contains(&samples).then(|| {
            let least = brief(self.least_samples as f64);
            format!(
                "this estimator misses part of the posterior below {least} draws: train for longer"
            )
        })
    }
}

impl TargetAware {
    /// Only an event has one, and an event has one part.
    pub fn edge(&self) -> Option<SolvedEdge> {
        self.parts.first().and_then(|(_, network)| network.edge)
    }

    pub fn plan(&self, sampler: Sampler) -> &Plan {
        match sampler {
            Sampler::Sobol => &self.sobol,
            Sampler::Iid => &self.iid,
        }
    }
}
