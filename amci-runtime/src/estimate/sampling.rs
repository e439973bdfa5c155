//! How many draws to make, and how.

use std::sync::Arc;

use super::stopping::{DEFAULT_ERROR, RelativeError, StoppingRule};
use super::{Integrator, Question};
use crate::adapt::Budget;

/// Settings for answering queries. The default draws until the standard error is 0.1% of the answer.
///
/// ```
/// use amci_runtime::{Sampler, Sampling};
///
/// let sampling = Sampling::new().samples(1024).sampler(Sampler::Iid).seed(7);
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Sampling {
    pub(super) rule: Arc<dyn StoppingRule>,
    pub(crate) sampler: Sampler,
    pub(super) method: &'static str,
    pub(super) route: Route,
    pub(crate) seed: u64,
    pub(super) max_evaluations: Option<usize>,
    /// Off only for a benchmark, or on the way to an answer that is checked.
    pub(crate) is_checked: bool,
    /// Set for the answers that a search over a parameter compares.
    pub(super) pairing: Option<Pairing>,
}

/// Gives one data set the same points, whatever the target's parameters are.
#[derive(Clone, Copy, Debug)]
pub(super) struct Pairing {
    /// Answers share their points if they share this.
    pub stream: u64,
    /// The fewest replicates.
    pub replicates: usize,
    /// Whether a fixed number of draws may come from adapted proposals.
    pub may_adapt: bool,
}

/// How an answer's proposals are got.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Route {
    /// From the networks, and by adapting where they fall short.
    Amci,
    /// From the posterior's network alone.
    Snis,
    Adaptive,
    /// From the networks, by an integrator for one element and one seed. The error says why it cannot serve.
    Through(MakeIntegrator),
}

type MakeIntegrator =
    for<'a> fn(Question<'a>, usize, u64) -> Result<Box<dyn Integrator + 'a>, String>;

/// Where the noise that drives the proposals comes from.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Sampler {
    /// Independently scrambled sets of Sobol points. The error falls much faster than with `Iid`.
    #[default]
    Sobol,
    /// Independent draws, as in the AMCI paper.
    Iid,
}

impl Sampling {
    /// The fewest draws that give an error bar.
    pub const MIN_SAMPLES: usize = crate::diagnostics::MIN_SAMPLES;
    /// The most draws that [`samples`](Self::samples) accepts.
    pub const MAX_SAMPLES: usize = 1 << 30;
    /// Where [`rel_error`](Self::rel_error) gives up.
    pub const MAX_ADAPTIVE_SAMPLES: usize = 1 << 19;

    /// The default settings.
    pub fn new() -> Self {
        Self {
            rule: Arc::new(RelativeError(DEFAULT_ERROR)),
            sampler: Sampler::default(),
            method: "amci",
            route: Route::Amci,
            seed: 0,
            max_evaluations: None,
            is_checked: true,
            pairing: None,
        }
    }

    /// Chooses the source of noise.
    pub fn sampler(self, sampler: Sampler) -> Self {
        Self { sampler, ..self }
    }

    pub(super) fn stop_by(self, rule: impl StoppingRule + 'static) -> Self {
        Self { rule: Arc::new(rule), ..self }
    }

    /// `name` is for messages.
    pub(crate) fn route(self, name: &'static str, route: Route) -> Self {
        Self { method: name, route, ..self }
    }

    /// An answer depends on this seed, the estimator and the query's values, and on nothing else.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Runs the model at most this many times for one query. An answer that this cuts short says so.
    /// Of the methods for comparison, only `Snis` can keep to a limit.
    pub fn max_evaluations(self, evaluations: usize) -> Self {
        Self { max_evaluations: Some(evaluations), ..self }
    }

    pub(super) fn budget(&self) -> Budget {
        self.max_evaluations.map_or_else(Budget::unlimited, Budget::new)
    }

    pub(crate) fn fixed_samples(&self) -> Option<usize> {
        self.rule.fixed_samples()
    }

    /// Refuses the methods that have no way to answer `what`.
    pub(crate) fn check_for(&self, what: &str) -> Result<(), String> {
        match self.route {
            Route::Through(_) => Err(format!(
                "the method `{}` gives no {what}; `amci`, `adaptive` and `snis` do",
                self.method
            )),
            _ => self.check(),
        }
    }

    pub(crate) fn check(&self) -> Result<(), String> {
        self.rule.check()?;
        match (self.max_evaluations, self.route) {
            (Some(0), _) => Err("`max_evaluations` is 0, but must be at least 1".to_owned()),
            (Some(_), Route::Through(_)) => {
                Err(format!("the method `{}` cannot keep to `max_evaluations`", self.method))
            }
            _ => Ok(()),
        }
    }
}

impl Default for Sampling {
    fn default() -> Self {
        Self::new()
    }
}
