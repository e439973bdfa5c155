//! How many draws to make, and how.

use std::fmt;
use std::str::FromStr;

use crate::adapt::Budget;

pub(super) const DEFAULT_ERROR: f64 = 1e-3;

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
    pub(crate) amount: Amount,
    pub(crate) sampler: Sampler,
    pub(crate) method: Method,
    pub(crate) seed: u64,
    max_evaluations: Option<usize>,
    /// Only a benchmark turns this off.
    pub(crate) is_checked: bool,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Amount {
    Samples(usize),
    RelativeError(f64),
}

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

/// The estimator to use. All but `Amci` and `Adaptive` are for comparison.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Method {
    /// A separate proposal for each integral, wherever training found that this pays. Unless the
    /// number of draws is fixed, a query that the networks fail or would be slow at is adapted.
    #[default]
    Amci,
    /// Self-normalised importance sampling from the posterior proposal, `q2`.
    Snis,
    /// The same from the target-aware proposal `q1`, or the equal mixture of its two parts. Where
    /// that does not cover the posterior, the answer is biased and never `Ok`.
    SnisTarget,
    /// The same from the equal mixture of `q1` and `q2`.
    SnisMixture,
    /// Double-proposal importance sampling: two affine maps of `q2`'s noise, fitted for each query.
    /// It needs continuous unknowns, and always makes independent draws.
    Dpis,
    /// `Amci` with a Taylor control variate over each proposal's noise. It needs continuous
    /// unknowns, and always makes independent draws.
    Taylor,
    /// Proposals that are fitted to each query. It makes no use of training.
    Adaptive,
}

impl Sampling {
    /// The fewest draws that give an error bar.
    pub const MIN_SAMPLES: usize = 64;
    /// The most draws that [`samples`](Self::samples) accepts.
    pub const MAX_SAMPLES: usize = 1 << 30;
    /// Where [`rel_error`](Self::rel_error) gives up.
    pub const MAX_ADAPTIVE_SAMPLES: usize = 1 << 19;

    /// The default settings.
    pub fn new() -> Self {
        Self {
            amount: Amount::RelativeError(DEFAULT_ERROR),
            sampler: Sampler::default(),
            method: Method::default(),
            seed: 0,
            max_evaluations: None,
            is_checked: true,
        }
    }

    /// Makes exactly this many draws from each proposal. Powers of two suit Sobol points best. An
    /// estimator then checks its answer, but never adapts, so that each query has a fixed cost.
    pub fn samples(self, samples: usize) -> Self {
        Self { amount: Amount::Samples(samples), ..self }
    }

    /// Doubles the draws, from 256, until the standard error is this share of the answer. An answer
    /// near zero stops at this share of `0.01 E|f|`.
    pub fn rel_error(self, share: f64) -> Self {
        Self { amount: Amount::RelativeError(share), ..self }
    }

    /// Chooses the source of noise.
    pub fn sampler(self, sampler: Sampler) -> Self {
        Self { sampler, ..self }
    }

    /// Chooses the estimator.
    pub fn method(self, method: Method) -> Self {
        Self { method, ..self }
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
        match self.amount {
            Amount::Samples(samples) => Some(samples),
            Amount::RelativeError(_) => None,
        }
    }

    pub(crate) fn check(&self) -> Result<(), String> {
        match self.amount {
            Amount::Samples(samples) if !(1..=Self::MAX_SAMPLES).contains(&samples) => {
                Err(format!("`samples` is {samples}, but must be from 1 to {}", Self::MAX_SAMPLES))
            }
            Amount::RelativeError(share) if !(share > 0.0 && share.is_finite()) => {
                Err(format!("`rel_error` is {share}, but must be positive and finite"))
            }
            _ if self.max_evaluations == Some(0) => {
                Err("`max_evaluations` is 0, but must be at least 1".to_owned())
            }
            _ if self.max_evaluations.is_some()
                && !matches!(self.method, Method::Amci | Method::Snis | Method::Adaptive) =>
            {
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

impl Method {
    /// Every method.
    pub const ALL: &[Self] = &[
        Self::Amci,
        Self::Snis,
        Self::SnisTarget,
        Self::SnisMixture,
        Self::Dpis,
        Self::Taylor,
        Self::Adaptive,
    ];
}

impl fmt::Display for Method {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(match self {
            Self::Amci => "amci",
            Self::Snis => "snis",
            Self::SnisTarget => "snis-target",
            Self::SnisMixture => "snis-mixture",
            Self::Dpis => "dpis",
            Self::Taylor => "taylor",
            Self::Adaptive => "adaptive",
        })
    }
}

/// A name that is not one of [`Method::ALL`].
#[derive(Clone, Debug, thiserror::Error)]
#[error("there is no method `{0}`; the choices are {choices}", choices = Method::ALL.iter().map(Method::to_string).collect::<Vec<_>>().join(", "))]
pub struct ParseMethodError(String);

impl FromStr for Method {
    type Err = ParseMethodError;

    fn from_str(name: &str) -> Result<Self, Self::Err> {
        let found = Self::ALL.iter().find(|method| method.to_string() == name);
        found.copied().ok_or_else(|| ParseMethodError(name.to_owned()))
    }
}
