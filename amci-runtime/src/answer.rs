//! What an estimator says about one query.

use std::fmt;

/// An estimate of `E[f | data]`, with its error bar and the diagnostics behind it.
///
/// Read [`status`](Self::status) first: only [`Status::Ok`] vouches for the error bar.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Answer {
    /// The estimate. Present when the status is `Ok` or `Unreliable`.
    pub estimate: Option<f64>,
    /// The standard deviation of its Monte Carlo error.
    pub std_error: Option<f64>,
    /// The lower end of a 95% interval for the Monte Carlo error. It is not a posterior interval.
    pub lower: Option<f64>,
    /// The upper end of that interval.
    pub upper: Option<f64>,
    /// The log of the marginal density of the observations.
    pub log_evidence: Option<f64>,
    /// How many draws each proposal made. The posterior's may have made fewer, if it was precise enough by then.
    pub samples: usize,
    /// The smallest effective sample size among the proposals that made all those draws.
    pub ess: Option<f64>,
    /// The largest tail index of the weights among the proposals. Above about 0.7 the error bar
    /// fails, unless the weights are so nearly equal that their tail cannot matter.
    pub pareto_k: Option<f64>,
    /// How far the answer can be trusted.
    pub status: Status,
    /// The cause of the status, and anything else worth knowing, in plain words. Often empty.
    pub note: String,
    /// Where the proposals came from. `None` if the query was refused, or no model was involved.
    pub answered_by: Option<AnsweredBy>,
    /// How many times the model was run for this answer: to fit, to draw and to check.
    pub evaluations: usize,
    /// The standard error of [`log_evidence`](Self::log_evidence). It allows for its own
    /// uncertainty, so twice this on either side is a 95% interval.
    pub log_evidence_error: Option<f64>,
}

/// The value of a target's parameter that a [`Search`](crate::Search) has found.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Solution {
    /// Its estimate is the parameter's value, and its error bar is in the parameter's units.
    pub answer: Answer,
    /// The target's expectation at that value.
    pub expectation: Option<f64>,
}

impl Solution {
    /// An answer that has no expectation beside it.
    pub(crate) fn none(answer: Answer) -> Self {
        Self { answer, expectation: None }
    }
}

/// The two ways to an [`Answer`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum AnsweredBy {
    /// Networks that were trained beforehand gave the proposals.
    Amortized,
    /// The proposals were fitted to this one query.
    Adaptive,
}

/// How far an [`Answer`] can be trusted.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Status {
    /// The error bar can be trusted.
    Ok,
    /// There is a number, but the diagnostics do not back its error bar.
    Unreliable,
    /// The data lie outside what the model can produce.
    Impossible,
    /// No number could be computed: every weight was zero, or the model's code failed.
    Failed,
    /// The query lacks something, or holds a value of the wrong kind.
    Invalid,
}

impl Answer {
    /// An answer with no number.
    pub(crate) fn empty(status: Status, note: String) -> Self {
        Self {
            estimate: None,
            std_error: None,
            lower: None,
            upper: None,
            log_evidence: None,
            samples: 0,
            ess: None,
            pareto_k: None,
            status,
            note,
            answered_by: None,
            evaluations: 0,
            log_evidence_error: None,
        }
    }

    pub(crate) fn add_note(&mut self, note: &str) {
        self.note += if self.note.is_empty() { "" } else { "; " };
        self.note += note;
    }
}

impl fmt::Display for Status {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(match self {
            Self::Ok => "ok",
            Self::Unreliable => "unreliable",
            Self::Impossible => "impossible",
            Self::Failed => "failed",
            Self::Invalid => "invalid",
        })
    }
}

impl fmt::Display for AnsweredBy {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(match self {
            Self::Amortized => "amortized",
            Self::Adaptive => "adaptive",
        })
    }
}

impl fmt::Display for Answer {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(estimate) = self.estimate {
            write!(formatter, "{estimate:.6e} ")?;
        }
        if let Some(std_error) = self.std_error {
            write!(formatter, "± {std_error:.1e} ")?;
        }
        match self.note.as_str() {
            "" => write!(formatter, "({})", self.status),
            note => write!(formatter, "({}: {note})", self.status),
        }
    }
}
