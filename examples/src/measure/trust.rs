//! Sums up whether answers deserve their status.

use amci_runtime::{Answer, AnsweredBy, Status};

use crate::exact::Truth;

/// An answer is wrong if it is off by over this many standard errors, and by over this share.
const WRONG: (f64, f64) = (6.0, 1e-3);

/// How far some answers can be trusted.
#[derive(Clone, Copy, Debug)]
pub struct Trust {
    /// The share that are `ok`.
    pub ok: f64,
    /// The share of those whose interval holds the truth.
    pub coverage: f64,
    /// How many of those are wrong.
    pub wrong: usize,
    /// The largest error among them, in its own standard errors.
    pub worst: f64,
    /// The share of all the answers that were adapted.
    pub adapted: f64,
    /// The median number of evaluations.
    pub evaluations: usize,
}

impl Truth {
    /// Whether an answer is `ok` and wrong.
    pub fn refutes(&self, answer: &Answer) -> bool {
        let allowed = |error: f64| (WRONG.0 * error).max(WRONG.1 * self.mean.abs());
        let is_far = |(estimate, error): (f64, f64)| (estimate - self.mean).abs() > allowed(error);
        answer.status == Status::Ok && answer.estimate.zip(answer.std_error).is_none_or(is_far)
    }
}

impl Trust {
    /// `answers` must not be empty.
    pub fn new(answers: &[(Answer, Truth)]) -> Self {
        let ok: Vec<_> = answers.iter().filter(|(answer, _)| answer.status == Status::Ok).collect();
        let covered = ok.iter().filter(|(answer, truth)| {
            answer.lower <= Some(truth.mean) && Some(truth.mean) <= answer.upper
        });
        let errors =
            ok.iter().filter_map(|(it, truth)| Some((it.estimate? - truth.mean) / it.std_error?));
        let adapted = answers.iter().filter(|(it, _)| it.answered_by == Some(AnsweredBy::Adaptive));
        let mut evaluations: Vec<usize> = answers.iter().map(|(it, _)| it.evaluations).collect();
        evaluations.sort_unstable();
        Self {
            ok: ok.len() as f64 / answers.len() as f64,
            coverage: covered.count() as f64 / ok.len() as f64,
            wrong: ok.iter().filter(|(answer, truth)| truth.refutes(answer)).count(),
            worst: errors.map(f64::abs).fold(0.0, f64::max),
            adapted: adapted.count() as f64 / answers.len() as f64,
            evaluations: evaluations[evaluations.len() / 2],
        }
    }
}
