//! Draws from one proposal for one row, and sums its weighted values.

use super::Part;
use super::faults::Faults;
use super::quantile::Ledger;
use super::replicates::Design;
use crate::adapt::{Budget, Miss};
use crate::diagnostics::Tally;
use crate::math::parallel;
use crate::model::Lane;
use crate::ode::watch_solves;
use crate::proposal::{BLOCK, BlindSpots, Drawn, Proposal, Segment};

/// Blocks in one task for a thread, and tasks in flight at once.
const TASK_BLOCKS: usize = 2;
const WAVE_TASKS: usize = 128;
/// More draws shrink a miss, but a later check may also just overlook it. So this share of it is kept.
const LASTING_MISS: f64 = 0.5;

/// What a draw's weight is multiplied by.
#[derive(Clone, Copy)]
pub(crate) enum Integrand {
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

/// The draws from one proposal so far.
pub(super) struct Pass<'a> {
    pub proposal: Box<dyn Proposal + 'a>,
    /// The target to evaluate. The denominator's draws have none.
    pub target: Option<usize>,
    pub integrands: Vec<Integrand>,
    pub overdispersion: f64,
    /// How many points of each replicate have been used.
    done: Vec<usize>,
    /// Whether its replicates stay as long as they are, while the design's grow.
    pub is_resting: bool,
    pub sums: PassSums,
    /// What its checks have found, the draws at the last of them, and their evaluations in all.
    pub miss: Miss,
    pub checked_at: usize,
    checking: usize,
}

#[derive(Clone)]
pub(super) struct PassSums {
    /// One for each integrand.
    pub tallies: Vec<Tally>,
    pub faults: Faults,
    pub ledger: Ledger,
    /// Whether the target turned out to be a `bool`.
    pub is_event: bool,
    pub blind_spots: BlindSpots,
    /// The loosest that any ODE was solved with, or 0.
    pub solver_tolerance: f64,
}

impl<'a> Pass<'a> {
    pub fn new(
        proposal: Box<dyn Proposal + 'a>,
        target: Option<usize>,
        integrands: Vec<Integrand>,
        overdispersion: f64,
    ) -> Self {
        let (sums, done, miss) = (PassSums::new(integrands.len(), 0), Vec::new(), Miss::default());
        Self {
            proposal,
            target,
            integrands,
            overdispersion,
            done,
            is_resting: false,
            sums,
            miss,
            checked_at: 0,
            checking: 0,
        }
    }

    /// Takes over the sums of this many draws that were made elsewhere.
    pub fn with_sums(self, sums: PassSums, samples: usize) -> Self {
        Self { sums, done: vec![samples], ..self }
    }

    pub fn samples(&self) -> usize {
        self.done.iter().sum()
    }

    pub fn evaluations(&self) -> usize {
        self.samples() * self.proposal.evaluations_per_draw() + self.checking
    }

    /// The relative error that its draws cannot show.
    pub fn hidden_error(&self) -> f64 {
        self.proposal.hidden_error(self.samples(), self.overdispersion, self.sums.blind_spots)
    }

    /// The share of the mass that its draws are known to miss. After more draws, this is the least that
    /// the next check can leave of it.
    pub fn missed(&self) -> f64 {
        let is_current = self.checked_at == self.samples();
        self.miss.share * if is_current { 1.0 } else { LASTING_MISS }
    }

    pub fn record_check(&mut self, miss: Miss, evaluations: usize) {
        self.miss.share = miss.share.max(LASTING_MISS * self.miss.share);
        self.miss.missed_points.extend(miss.missed_points);
        (self.checked_at, self.checking) = (self.samples(), self.checking + evaluations);
    }

    /// Draws the points of `design` that have not been drawn yet.
    pub fn extend(&mut self, design: &Design, has_strict_solves: bool, budget: &Budget) {
        let cut = self.done.first().filter(|_| self.is_resting).map(|&size| design.cut_to(size));
        let design = cut.as_ref().unwrap_or(design);
        budget.spend((design.samples() - self.samples()) * self.proposal.evaluations_per_draw());
        let sizes = design.replicates.iter().map(|replicate| replicate.size).collect();
        let done = std::mem::replace(&mut self.done, sizes);
        let mut segments = design.segments(&done, BLOCK, self.overdispersion).peekable();
        while segments.peek().is_some() {
            let blocks: Vec<_> = std::iter::from_fn(|| next_block(&mut segments))
                .take(TASK_BLOCKS * WAVE_TASKS)
                .collect();
            let task = |blocks: &[Block]| {
                let mut sums = PassSums::new(self.integrands.len(), design.replicates.len());
                let draw = || blocks.iter().for_each(|block| self.add_block(block, &mut sums));
                sums.solver_tolerance = watch_solves(has_strict_solves, draw);
                sums
            };
            // Tasks are fixed, and merged in order, so the threads do not affect the rounding.
            let parts = parallel::map(blocks.chunks(TASK_BLOCKS), task);
            parts.into_iter().for_each(|part| self.sums.merge(part));
        }
    }

    fn add_block(&self, block: &Block, sums: &mut PassSums) {
        self.proposal.draw(&block.segments, self.target, &mut |draws| {
            let log_weights = draws.log_weights();
            sums.add(block, draws, &log_weights, &self.integrands);
            sums.add_rounding(&*self.proposal, self.target, draws, &log_weights, &self.integrands);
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
pub(super) fn blocks(design: &Design, overdispersion: f64) -> impl Iterator<Item = Block> {
    let mut segments = design.segments(&[], BLOCK, overdispersion).peekable();
    std::iter::from_fn(move || next_block(&mut segments))
}

impl PassSums {
    pub fn new(integrands: usize, replicates: usize) -> Self {
        Self {
            tallies: vec![Tally::new(replicates); integrands],
            faults: Faults::default(),
            ledger: Ledger::default(),
            is_event: false,
            blind_spots: BlindSpots::default(),
            solver_tolerance: 0.0,
        }
    }

    pub fn add(
        &mut self,
        block: &Block,
        draws: &dyn Drawn,
        log_weights: &[f64],
        integrands: &[Integrand],
    ) {
        let mut is_ranked = false;
        for (index, lane) in draws.lanes().iter().enumerate() {
            self.faults.add(lane.fault.borrow().as_ref(), || draws.log_overdispersion(index));
            self.is_event |= lane.is_event.get();
            is_ranked |= lane.ranked.get().is_some();
        }
        if is_ranked {
            let replicates = (block.replicates.iter().zip(&block.segments))
                .flat_map(|(&own, segment)| std::iter::repeat_n(own, segment.count));
            self.ledger.add(draws.lanes(), log_weights, replicates);
        }
        self.blind_spots |= draws.blind_spots();
        let mut controls = draws.controls();
        for (tally, integrand) in self.tallies.iter_mut().zip(integrands) {
            let controls = controls.take();
            let values: Vec<f64> = draws.lanes().iter().map(|lane| integrand.at(lane)).collect();
            let mut first = 0;
            for (&replicate, &Segment { count, .. }) in block.replicates.iter().zip(&block.segments)
            {
                tally.add(
                    replicate,
                    &log_weights[first..first + count],
                    &values[first..first + count],
                );
                if let Some((log_unit, controls)) = controls {
                    tally.subtract(
                        replicate,
                        log_unit,
                        controls[first..first + count].iter().sum(),
                    );
                }
                first += count;
            }
        }
    }

    pub fn merge(&mut self, other: Self) {
        self.ledger.merge(other.ledger);
        self.faults.merge(&other.faults);
        self.is_event |= other.is_event;
        self.blind_spots |= other.blind_spots;
        self.solver_tolerance = self.solver_tolerance.max(other.solver_tolerance);
        self.tallies.iter_mut().zip(other.tallies).for_each(|(tally, other)| tally.merge(other));
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::prelude::*;
    use crate::proposal::{Adapted, Mixture, Space};

    model! {
        Level {
            prior { x ~ Normal(0, 1); }
            target mean { x }
        }
    }

    #[test]
    fn a_miss_is_remembered_when_a_later_check_overlooks_it() {
        let (program, query) = (Level::program(), Level {}.record());
        let (space, mixture) = (&Space::new(&program, &query), &Mixture::new(Vec::new(), 1));
        let mut pass = Pass::new(Box::new(Adapted { space, mixture }), None, Vec::new(), 1.0);
        pass.record_check(Miss { share: 0.01, ..Miss::default() }, 100);
        assert_eq!(pass.missed(), 0.01);
        // The old figure must not keep the answer from the check that would replace it.
        pass.extend(&Design::new(Sampler::Sobol, 64, 1, 0), false, &Budget::unlimited());
        assert_eq!(pass.missed(), 0.005);
        pass.record_check(Miss::default(), 100);
        assert_eq!(pass.missed(), 0.005);
    }
}
