//! Weighted draws from one data set's posterior.

use crate::estimate::{EqualDraws, Inquiry, JudgedDraws, Trained};
use crate::model::{Program, Record};
use crate::{Sampling, Status};

/// How many draws to make when [`Sampling`] names no number.
const DEFAULT_DRAWS: usize = 4096;
/// The most numbers to hold in memory.
const MAX_NUMBERS: usize = 1 << 28;

/// Weighted draws of the unknowns, from [`Estimator::posterior`](crate::Estimator::posterior) or
/// [`Adaptive::posterior`](crate::Adaptive::posterior). Those from `draw` and
/// `draw_given` have equal weights.
///
/// Draw `d` has the weight `weights()[d]`, and the value `values(name)[d]` for each of the `names()`.
/// Draws with no weight are left out.
#[derive(Clone, Debug, PartialEq)]
pub struct Posterior {
    names: Vec<String>,
    columns: Vec<Vec<f64>>,
    weights: Vec<f64>,
    status: Status,
    note: String,
}

impl Posterior {
    /// A name for each number among the unknowns, such as `tau` or `effect[3]`.
    pub fn names(&self) -> &[String] {
        &self.names
    }

    /// The draws of one number. A count, category or `bool` is held as a whole number.
    pub fn values(&self, name: &str) -> Option<&[f64]> {
        Some(&self.columns[self.names.iter().position(|own| own == name)?])
    }

    /// They sum to 1, unless there are none.
    pub fn weights(&self) -> &[f64] {
        &self.weights
    }

    /// How many unweighted draws these are worth.
    pub fn ess(&self) -> f64 {
        crate::diagnostics::ess(&self.weights)
    }

    /// Only [`Status::Ok`] vouches for the weights. With any status but that and `Unreliable`, there
    /// are no draws.
    pub fn status(&self) -> Status {
        self.status
    }

    /// The cause of the status in plain words. Often empty.
    pub fn note(&self) -> &str {
        &self.note
    }

    fn invalid(note: String) -> Self {
        let (names, columns, weights) = Default::default();
        Self { names, columns, weights, status: Status::Invalid, note }
    }

    pub(super) fn of_equal(program: &Program, data: &Record, draws: EqualDraws) -> Self {
        let EqualDraws { count, numbers, values, status, note } = draws;
        let column = |at| values.iter().copied().skip(at).step_by(numbers.len()).collect();
        let names = program
            .complete(data, None)
            .ok()
            .filter(|_| count > 0)
            .map(|it| program.unknown_names(&it));
        let (columns, weights) =
            ((0..numbers.len()).map(column).collect(), vec![1.0 / count as f64; count]);
        Self { names: names.unwrap_or_default(), columns, weights, status, note }
    }

    pub(super) fn new(
        program: &Program,
        trained: Option<&Trained>,
        data: &Record,
        sampling: &Sampling,
    ) -> Self {
        let mut inquiry = Inquiry::new(program, trained, data, sampling);
        let query = match inquiry.complete(None) {
            Ok(query) => query,
            Err(note) => return Posterior::invalid(note),
        };
        let numbers = program.unknown_numbers(&query);
        let samples = sampling.fixed_samples().unwrap_or(DEFAULT_DRAWS);
        if samples.saturating_mul(numbers.len()) > MAX_NUMBERS {
            return Posterior::invalid(format!("the draws would hold over {MAX_NUMBERS} numbers"));
        }
        let JudgedDraws { draws, status, note, .. } = match inquiry.posterior(&query, samples) {
            Ok(judged) => judged,
            Err(note) => return Posterior::invalid(note),
        };
        let column = |&(id, index): &(usize, usize)| {
            draws.marginal(id, index).map(|(value, _)| value).collect()
        };
        Posterior {
            names: program.unknown_names(&query),
            columns: numbers.iter().map(column).collect(),
            weights: draws.weights.iter().copied().filter(|&weight| weight > 0.0).collect(),
            status,
            note,
        }
    }
}
