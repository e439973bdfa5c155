//! The seam between estimation and the two kinds of proposal: a network's, and a fitted mixture.

use std::cell::Cell;

use super::Part;
use crate::math::PointSet;
use crate::model::{Lane, Program, Record};
use crate::net::Graph;
use crate::proposal::{
    Batch, Conditioned, Draws, Mixture, Particle, Proposal, Rounded, Runs, Segment, Space, Widening,
};

thread_local! {
    static DRAWS: Cell<Draws> = Cell::default();
}

/// A proposal for one query.
pub(crate) trait Proposer: Sync {
    fn program(&self) -> &Program;

    fn query(&self) -> &Record;

    /// Draws one block, evaluates `target` on it, and lends it to `read`.
    fn draw(&self, segments: &[Segment], target: Option<usize>, read: &mut dyn FnMut(&dyn Drawn));

    /// The log weights that these particles would have as its draws. Where it never draws, `+inf`.
    fn log_weights(&self, space: &Space<'_>, particles: &[Particle], widening: f64) -> Vec<f64>;

    /// Whether finding those weights evaluates the model.
    fn scores_by_running(&self) -> bool;

    /// The relative error that this many of its draws cannot show.
    fn hidden_error(&self, samples: usize, widening: f64, has_valley: bool) -> f64;
}

/// One block of a proposal's draws.
pub(crate) trait Drawn {
    fn lanes(&self) -> &[Lane];

    fn log_weights(&self) -> Vec<f64>;

    /// The log of the density that a lane was drawn from, over the proposal's best guess.
    fn log_widening(&self, lane: usize) -> f64;

    /// Whether the proposal was seen to have modes with next to no mass between them.
    fn has_valley(&self) -> bool {
        false
    }

    fn rounded(&self) -> &[Rounded];

    /// One number that one lane drew for an unknown.
    fn number(&self, lane: usize, variable: usize, index: usize) -> Option<f64>;
}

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

/// One network's proposal, conditioned on one query.
pub(crate) struct Source<'a> {
    pub program: &'a Program,
    pub query: &'a Record,
    pub proposal: &'a Proposal,
    conditioned: Conditioned,
}

impl<'a> Source<'a> {
    pub fn new(
        program: &'a Program,
        proposal: &'a Proposal,
        query: &'a Record,
        element: usize,
    ) -> Self {
        let conditioned = proposal.condition(
            &program.spec,
            &mut Graph::forward(&proposal.weights),
            &[query],
            &[element],
        );
        Self { program, query, proposal, conditioned }
    }

    /// Draws one block, or scores the runs in `given`, and lends it to `read`.
    pub fn block<T>(
        &self,
        segments: &[Segment],
        given: &[Option<&Record>],
        target: Option<usize>,
        read: impl FnOnce(&Draws) -> T,
    ) -> T {
        self.run(segments, given, &[], target, read)
    }

    /// The same, at points of normal noise that are laid end to end. Nothing is widened.
    pub fn block_at<T>(
        &self,
        noise: &[f64],
        dimension: usize,
        target: Option<usize>,
        read: impl FnOnce(&Draws) -> T,
    ) -> T {
        let (points, count) = (PointSet::Independent { seed: 0 }, noise.len() / dimension);
        let segment = Segment::new(points, count, Widening::LEAST);
        self.run(&[segment], &[], noise, target, read)
    }

    fn run<T>(
        &self,
        segments: &[Segment],
        given: &[Option<&Record>],
        noise: &[f64],
        target: Option<usize>,
        read: impl FnOnce(&Draws) -> T,
    ) -> T {
        let batch = Batch {
            queries: &[self.query],
            conditioned: &self.conditioned,
            segments,
            given,
            noise,
            target,
            margin_units: &unit_margins(self.program, target),
        };
        let mut draws = DRAWS.take();
        draws.draw(
            self.program,
            self.proposal,
            &mut Graph::forward(&self.proposal.weights),
            &batch,
        );
        let result = read(&draws);
        DRAWS.set(draws);
        result
    }
}

fn unit_margins(program: &Program, target: Option<usize>) -> Vec<f64> {
    vec![1.0; target.map_or(0, |target| program.spec.targets[target].comparisons)]
}

impl Proposer for Source<'_> {
    fn program(&self) -> &Program {
        self.program
    }

    fn query(&self) -> &Record {
        self.query
    }

    fn draw(&self, segments: &[Segment], target: Option<usize>, read: &mut dyn FnMut(&dyn Drawn)) {
        self.block(segments, &[], target, |draws| read(draws));
    }

    fn log_weights(&self, space: &Space<'_>, particles: &[Particle], widening: f64) -> Vec<f64> {
        let score = |particles: &[Particle]| {
            let records: Vec<Record> = particles.iter().map(|it| space.record(it)).collect();
            let (points, widening) = (PointSet::Sobol { seed: 0 }, Widening::by(widening));
            let segment = Segment::new(points, records.len(), widening);
            self.block(&[segment], &Vec::from_iter(records.iter().map(Some)), None, |draws| {
                let log_weight = |(index, lane): (usize, &Lane)| match draws.log_proposal(index) {
                    f64::NEG_INFINITY => lane.log_joint() + f64::INFINITY,
                    log_proposal => lane.log_joint() - log_proposal - draws.log_widening(index),
                };
                draws.lanes.iter().enumerate().map(log_weight).collect::<Vec<_>>()
            })
        };
        particles.chunks(super::pass::BLOCK).flat_map(score).collect()
    }

    fn scores_by_running(&self) -> bool {
        true
    }

    fn hidden_error(&self, samples: usize, widening: f64, has_valley: bool) -> f64 {
        // Well-fitted categories give equal weights, but for rare ones that may not have been drawn.
        let has_categories = self.proposal.scaling.has_categories();
        let rare_categories = if has_categories { 0.5 / samples as f64 } else { 0.0 };
        rare_categories + Widening::by(widening).hidden_error(samples, has_valley)
    }
}

impl Drawn for Draws {
    fn lanes(&self) -> &[Lane] {
        &self.lanes
    }

    fn log_weights(&self) -> Vec<f64> {
        self.log_weights()
    }

    fn log_widening(&self, lane: usize) -> f64 {
        self.log_widening(lane)
    }

    fn has_valley(&self) -> bool {
        self.has_valley()
    }

    fn rounded(&self) -> &[Rounded] {
        self.rounded()
    }

    fn number(&self, lane: usize, variable: usize, index: usize) -> Option<f64> {
        self.number(lane, variable, index)
    }
}

/// A mixture, for the query that it was fitted to.
#[derive(Clone, Copy)]
pub(crate) struct Adapted<'a> {
    pub space: &'a Space<'a>,
    pub mixture: &'a Mixture,
}

impl Proposer for Adapted<'_> {
    fn program(&self) -> &Program {
        self.space.program
    }

    fn query(&self) -> &Record {
        self.space.query
    }

    fn draw(&self, segments: &[Segment], target: Option<usize>, read: &mut dyn FnMut(&dyn Drawn)) {
        let margin_units = unit_margins(self.space.program, target);
        read(&(*self, self.mixture.draw(self.space, segments, target, &margin_units)));
    }

    fn log_weights(&self, _: &Space<'_>, particles: &[Particle], _: f64) -> Vec<f64> {
        self.mixture.log_weights(particles)
    }

    fn scores_by_running(&self) -> bool {
        false
    }

    /// Every scramble can put the same count on each side of a step.
    fn hidden_error(&self, samples: usize, _: f64, _: bool) -> f64 {
        0.5 / samples as f64
    }
}

impl Drawn for (Adapted<'_>, Runs) {
    fn lanes(&self) -> &[Lane] {
        &self.1.lanes
    }

    fn log_weights(&self) -> Vec<f64> {
        self.0.mixture.log_weights(&self.1.particles)
    }

    fn log_widening(&self, lane: usize) -> f64 {
        self.0.mixture.log_overdispersion(&self.1.particles[lane])
    }

    fn rounded(&self) -> &[Rounded] {
        &self.1.rounded
    }

    fn number(&self, lane: usize, variable: usize, index: usize) -> Option<f64> {
        let numbers = self.0.space.numbers(&self.1.particles[lane], variable);
        numbers.get(index).map(|number| number.value)
    }
}
