//! Weighted draws, kept rather than summed.

use super::pass::{Integrand, PassSums, blocks};
use super::replicates::Design;
use super::{Sampling, Status};
use crate::diagnostics::weak_weights;
use crate::math::normalise_logs;
use crate::model::{Program, Record};
use crate::proposal::Proposal;

/// Draws from one proposal for one query.
pub(crate) struct WeightedDraws {
    /// Each holds the unknowns as flat lists. A draw that ended in a fault may lack some.
    unknowns: Vec<Record>,
    /// For the posterior. They sum to 1, unless all are 0.
    pub weights: Vec<f64>,
    /// The target's values at each draw, if one was asked for. Empty where it was not reached.
    outputs: Vec<Vec<f64>>,
    pub is_event: bool,
    pub(super) sums: PassSums,
}

impl WeightedDraws {
    /// From Sobol points. `target` is evaluated at each draw.
    pub fn new(
        proposal: &dyn Proposal,
        target: Option<usize>,
        samples: usize,
        overdispersion: f64,
        seed: u64,
    ) -> Self {
        Self::by(proposal, target, samples, overdispersion, &Sampling::new().seed(seed))
    }

    /// With the sampler and the seed of `sampling`.
    pub fn by(
        proposal: &dyn Proposal,
        target: Option<usize>,
        samples: usize,
        overdispersion: f64,
        sampling: &Sampling,
    ) -> Self {
        let spec = &proposal.inputs().0.spec;
        let design = Design::new(sampling.sampler, samples, spec.dimensions(), sampling.seed);
        let (mut unknowns, mut weights, mut outputs) = (Vec::new(), Vec::new(), Vec::new());
        let mut sums = PassSums::new(1, design.replicates.len());
        for block in blocks(&design, overdispersion) {
            proposal.draw(&block.segments, target, &mut |draws| {
                let log_weights = draws.log_weights();
                sums.add(&block, draws, &log_weights, &[Integrand::One]);
                weights.extend(log_weights);
                unknowns.extend(draws.records(spec));
                outputs.extend(draws.lanes().iter().map(|lane| lane.outputs.borrow().to_vec()));
            });
        }
        normalise_logs(&mut weights);
        Self { unknowns, weights, outputs, is_event: sums.is_event, sums }
    }

    /// The effective sample size.
    pub fn ess(&self) -> f64 {
        crate::diagnostics::ess(&self.weights)
    }

    /// The value and the weight of one number of an unknown, in each draw that has a weight.
    pub fn marginal(&self, id: usize, index: usize) -> impl Iterator<Item = (f64, f64)> {
        let weighted = self.unknowns.iter().zip(&self.weights).filter(|(_, weight)| **weight > 0.0);
        weighted
            .filter_map(move |(record, &weight)| Some((*record.numbers(id).get(index)?, weight)))
    }

    /// The posterior mean of a function of one of the target's values.
    pub fn mean(&self, element: usize, function: impl Fn(f64) -> f64) -> f64 {
        let term = |(weight, outputs): (&f64, &Vec<f64>)| {
            outputs.get(element).map_or(0.0, |&value| weight * function(value))
        };
        self.weights.iter().zip(&self.outputs).map(term).sum()
    }
}

impl PassSums {
    /// How far the terms of the last integrand can be trusted, and why. The first must be the weights
    /// alone. `doubt` was known before drawing.
    pub fn verdict(&self, proposal: &dyn Proposal, doubt: Option<String>) -> (Status, String) {
        let ((Program { spec, .. }, query), Self { tallies, faults, .. }) =
            (proposal.inputs(), self);
        let terms = &tallies[tallies.len() - 1];
        if tallies[0].hits == 0 {
            return faults.emptiness(spec, query);
        }
        if terms.hits == 0 {
            return (
                Status::Failed,
                "no draw hit the event, so it is too rare to find, or impossible".to_owned(),
            );
        }
        let mut notes = Vec::from_iter(doubt);
        notes.extend(weak_weights(terms, terms.tail()));
        let is_trusted = notes.is_empty() && faults.are_tolerable();
        notes.extend(faults.notes(spec));
        (if is_trusted { Status::Ok } else { Status::Unreliable }, notes.join("; "))
    }
}
