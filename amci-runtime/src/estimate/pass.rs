//! Draws from one proposal for one row, and sums its weighted values.

use std::cell::Cell;

use rayon::prelude::*;

use super::Part;
use super::design::Design;
use super::faults::Faults;
use crate::diagnostics::Tally;
use crate::math::PointSet;
use crate::model::{Lane, Program, Record};
use crate::net::Graph;
use crate::ode::watch_solves;
use crate::proposal::{Batch, Conditioned, Draws, Proposal, Segment, Widening};

/// Draws in one block. Its activations then stay in cache.
pub(super) const BLOCK: usize = 256;
/// Blocks in one task for a thread, and tasks in flight at once.
const TASK_BLOCKS: usize = 8;
const WAVE_TASKS: usize = 64;

thread_local! {
    static DRAWS: Cell<Draws> = Cell::default();
}

/// What a draw's weight is multiplied by.
#[derive(Clone, Copy)]
pub(super) enum Integrand {
    One,
    Target { element: usize, part: Part, shift: f64 },
}

impl Integrand {
    #[inline]
    pub fn at(self, lane: &Lane) -> f64 {
        match self {
            Self::One => 1.0,
            Self::Target { element, part, shift } => part.of(lane.output(element) - shift),
        }
    }
}

/// One proposal, conditioned on one query.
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
        let comparisons = target.map_or(0, |target| self.program.spec.targets[target].comparisons);
        let margin_units = &vec![1.0; comparisons];
        let batch = Batch {
            queries: &[self.query],
            conditioned: &self.conditioned,
            segments,
            given,
            noise,
            target,
            margin_units,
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

/// The draws from one proposal so far.
pub(super) struct Pass<'a> {
    source: Source<'a>,
    /// The target to evaluate. The denominator's draws have none.
    target: Option<usize>,
    integrands: Vec<Integrand>,
    widening: f64,
    /// How many points of each replicate have been used.
    done: usize,
    pub sums: Sums,
}

#[derive(Clone)]
pub(super) struct Sums {
    /// One for each integrand.
    pub tallies: Vec<Tally>,
    pub faults: Faults,
    /// Whether the target turned out to be a `bool`.
    pub is_event: bool,
    /// Whether the proposal has separated modes.
    pub has_valley: bool,
    /// The loosest that any ODE was solved with, or 0.
    pub solver_tolerance: f64,
}

impl<'a> Pass<'a> {
    pub fn new(
        source: Source<'a>,
        target: Option<usize>,
        integrands: Vec<Integrand>,
        widening: f64,
        design: &Design,
    ) -> Self {
        let sums = Sums::new(integrands.len(), design);
        Self { source, target, integrands, widening, done: 0, sums }
    }

    /// The relative error that this many draws cannot show.
    pub fn hidden_error(&self, samples: usize, has_valley: bool) -> f64 {
        // Well-fitted categories give equal weights, but for rare ones that may not have been drawn.
        let has_categories = self.source.proposal.scaling.has_categories();
        let rare_categories = if has_categories { 0.5 / samples as f64 } else { 0.0 };
        rare_categories
            + Widening { factor: self.widening, shift: 0.0 }.hidden_error(samples, has_valley)
    }

    /// Draws the points of `design` that have not been drawn yet.
    pub fn extend(&mut self, design: &Design, has_strict_solves: bool) {
        let mut segments = design.segments(self.done, BLOCK, self.widening).peekable();
        while segments.peek().is_some() {
            let blocks: Vec<_> = std::iter::from_fn(|| next_block(&mut segments))
                .take(TASK_BLOCKS * WAVE_TASKS)
                .collect();
            let task = |blocks: &[Block]| {
                let mut sums = Sums::new(self.integrands.len(), design);
                let draw = || blocks.iter().for_each(|block| self.add_block(block, &mut sums));
                sums.solver_tolerance = watch_solves(has_strict_solves, draw);
                sums
            };
            // Tasks are fixed, and merged in order, so the threads do not affect the rounding.
            let parts: Vec<Sums> = if blocks.len() > TASK_BLOCKS {
                blocks.par_chunks(TASK_BLOCKS).map(task).collect()
            } else {
                vec![task(&blocks)]
            };
            parts.into_iter().for_each(|part| self.sums.merge(part));
        }
        self.done = design.replicates[0].size;
    }

    fn add_block(&self, block: &Block, sums: &mut Sums) {
        self.source.block(&block.segments, &[], self.target, |draws| {
            let log_weights = draws.log_weights();
            sums.add(block, draws, &log_weights, &self.integrands);
            sums.add_rounding(&self.source, self.target, draws, &log_weights, &self.integrands);
        });
    }
}

/// Points that are drawn together.
#[derive(Default)]
pub(super) struct Block {
    pub segments: Vec<Segment>,
    /// The one that each segment belongs to.
    replicates: Vec<usize>,
}

/// As many of the next segments as fit in one block.
fn next_block(
    segments: &mut std::iter::Peekable<impl Iterator<Item = (usize, Segment)>>,
) -> Option<Block> {
    let (mut block, mut lanes) = (Block::default(), 0);
    while let Some((replicate, segment)) =
        segments.next_if(|(_, segment)| lanes + segment.count <= BLOCK)
    {
        lanes += segment.count;
        block.segments.push(segment);
        block.replicates.push(replicate);
    }
    (lanes > 0).then_some(block)
}

/// All of a design's blocks.
pub(super) fn blocks(design: &Design, widening: f64) -> impl Iterator<Item = Block> {
    let mut segments = design.segments(0, BLOCK, widening).peekable();
    std::iter::from_fn(move || next_block(&mut segments))
}

impl Sums {
    pub fn new(integrands: usize, design: &Design) -> Self {
        Self {
            tallies: vec![Tally::new(design.replicates.len()); integrands],
            faults: Faults::default(),
            is_event: false,
            has_valley: false,
            solver_tolerance: 0.0,
        }
    }

    pub fn add(
        &mut self,
        block: &Block,
        draws: &Draws,
        log_weights: &[f64],
        integrands: &[Integrand],
    ) {
        for (index, lane) in draws.lanes.iter().enumerate() {
            self.faults.add(lane.fault.borrow().as_ref(), draws.log_widening(index));
            self.is_event |= lane.is_event.get();
        }
        self.has_valley |= draws.has_valley();
        for (tally, integrand) in self.tallies.iter_mut().zip(integrands) {
            let values: Vec<f64> = draws.lanes.iter().map(|lane| integrand.at(lane)).collect();
            let mut first = 0;
            for (&replicate, &Segment { count, .. }) in block.replicates.iter().zip(&block.segments)
            {
                tally.add(
                    replicate,
                    &log_weights[first..first + count],
                    &values[first..first + count],
                );
                first += count;
            }
        }
    }

    fn merge(&mut self, other: Self) {
        self.faults.merge(&other.faults);
        self.is_event |= other.is_event;
        self.has_valley |= other.has_valley;
        self.solver_tolerance = self.solver_tolerance.max(other.solver_tolerance);
        self.tallies.iter_mut().zip(other.tallies).for_each(|(tally, other)| tally.merge(other));
    }
}
