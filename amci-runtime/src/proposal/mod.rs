//! Densities over a model's unknowns, for one query. Each kind of [`Proposal`] has a file or a folder.

mod autoregressive;
mod fitted;
mod overdispersion;
mod replay;
mod reweighted;
mod segment;
mod site;

pub(crate) use autoregressive::{
    Amortized, Batch, Coordinates, Draws, HEAD_WIDTH, Network, Profile, SolvedEdge, Wiring, parts,
};
pub(crate) use fitted::{
    Adapted, Categories, Component, Frame, Gaussian, Histogram, Hubs, Marginal, Mixture, Particle,
    Points, Runs, Space,
};
pub(crate) use overdispersion::{MAX_SCORE, Overdispersion, normal_scores};
pub(crate) use replay::{replay, replay_inside};
pub(crate) use reweighted::Reweighted;
pub(crate) use segment::Segment;
pub(crate) use site::Rounded;

use crate::model::{Lane, Program, Record, Role, Spec};

/// Draws in one block. Its activations then stay in cache.
pub(crate) const BLOCK: usize = 256;

/// A proposal for one query.
pub(crate) trait Proposal: Sync {
    /// The model and the query that it is for.
    fn inputs(&self) -> (&Program, &Record);

    /// Draws one block, evaluates `target` on it, and lends it to `read`. A mixture may lend one for each
    /// component, with each lane's weight in only one of them.
    fn draw(&self, segments: &[Segment], target: Option<usize>, read: &mut dyn FnMut(&dyn Drawn));

    /// The log weights that these particles would have as its draws. Where it never draws, `+inf`.
    fn log_weights(
        &self,
        space: &Space<'_>,
        particles: &[Particle],
        overdispersion: f64,
    ) -> Vec<f64>;

    /// The most runs of the model that finding one of those weights takes.
    fn evaluations_per_score(&self) -> usize {
        self.evaluations_per_draw()
    }

    /// The most that one draw takes.
    fn evaluations_per_draw(&self) -> usize {
        1
    }

    /// Whether it draws on only one side of an edge that it solves for.
    fn has_solved_edge(&self) -> bool {
        false
    }

    /// The relative error that this many of its draws cannot show, such as the share of a component that
    /// they have yet to reach. It is 0 if the replicates show all of it.
    fn hidden_error(&self, samples: usize, overdispersion: f64, blind_spots: BlindSpots) -> f64;
}

/// Places where a proposal was seen to put mass that a few draws may all pass by.
#[derive(Clone, Copy, Default)]
pub(crate) struct BlindSpots {
    /// Between modes with next to no mass between them.
    pub has_valley: bool,
    /// Between an event and a solved edge that stops short of it.
    pub has_loose_edge: bool,
}

impl std::ops::BitOrAssign for BlindSpots {
    fn bitor_assign(&mut self, other: Self) {
        self.has_valley |= other.has_valley;
        self.has_loose_edge |= other.has_loose_edge;
    }
}

/// One block of a proposal's draws.
pub(crate) trait Drawn {
    fn lanes(&self) -> &[Lane];

    fn log_weights(&self) -> Vec<f64>;

    /// A control variate for each lane's term in the first integral, with the log of their unit.
    fn controls(&self) -> Option<(f64, &[f64])> {
        None
    }

    /// The log of the density that a lane was drawn from, over the proposal's best guess. It is 0
    /// for a proposal that does not widen its draws.
    fn log_overdispersion(&self, lane: usize) -> f64;

    fn blind_spots(&self) -> BlindSpots {
        BlindSpots::default()
    }

    /// The numbers that lie too near an end of their supports for an `f64` to hold.
    fn rounded(&self) -> &[Rounded];

    /// One number that one lane drew for an unknown.
    fn number(&self, lane: usize, variable: usize, index: usize) -> Option<f64>;

    /// The unknowns that one lane drew, as flat lists, added to `record`.
    fn record(&self, spec: &Spec, lane: usize, mut record: Record) -> Record {
        for (id, _) in spec.with_role(Role::Unknown) {
            let numbers = (0..).map_while(|index| self.number(lane, id, index));
            let numbers: Vec<f64> = numbers.take_while(|number| !number.is_nan()).collect();
            record.set(id, &[numbers.len()], &numbers);
        }
        record
    }

    /// The same for every lane, with nothing else in the records.
    fn records(&self, spec: &Spec) -> Vec<Record> {
        (0..self.lanes().len()).map(|lane| self.record(spec, lane, Record::default())).collect()
    }
}
