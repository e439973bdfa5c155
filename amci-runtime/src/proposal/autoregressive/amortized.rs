//! A trained network as the proposal for one query.

use std::cell::Cell;

use super::ancestral::Batch;
use super::conditional::unseen_defensive_share;
use super::draws::Draws;
use super::network::{Conditioned, Network};
use crate::math::PointSet;
use crate::model::{Program, Record};
use crate::net::Graph;
use crate::proposal::{
    BLOCK, BlindSpots, Drawn, Overdispersion, Particle, Proposal, Segment, Space,
};

thread_local! {
    static DRAWS: Cell<Draws> = Cell::default();
}

/// One network's proposal, conditioned on one query.
pub(crate) struct Amortized<'a> {
    pub program: &'a Program,
    pub query: &'a Record,
    pub network: &'a Network,
    conditioned: Conditioned,
}

impl<'a> Amortized<'a> {
    pub fn new(
        program: &'a Program,
        network: &'a Network,
        query: &'a Record,
        element: usize,
    ) -> Self {
        let mut graph = Graph::forward(&network.weights);
        let conditioned = network.condition(&program.spec, &mut graph, &[query], &[element]);
        Self { program, query, network, conditioned }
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
        let segment = Segment::new(points, count, Overdispersion::LEAST);
        self.run(&[segment], &[], noise, target, read)
    }

    /// Scores particles. `read` gets each one's block, its lane and `ln(p(x, y) / q(x))` before overdispersion,
    /// which is `+inf` where it never draws.
    pub fn score(
        &self,
        space: &Space<'_>,
        particles: &[Particle],
        overdispersion: f64,
        read: impl Fn(&Draws, usize, f64) -> f64,
    ) -> Vec<f64> {
        let score = |particles: &[Particle]| {
            let records =
                Vec::from_iter(particles.iter().map(|it| space.record(it, Record::default())));
            let points = PointSet::Sobol { seed: 0 };
            let segment = Segment::new(points, records.len(), Overdispersion::by(overdispersion));
            self.block(&[segment], &Vec::from_iter(records.iter().map(Some)), None, |draws| {
                let log_fit =
                    |lane: usize| draws.lanes[lane].log_joint() - draws.log_proposal(lane);
                Vec::from_iter((0..records.len()).map(|lane| read(draws, lane, log_fit(lane))))
            })
        };
        particles.chunks(BLOCK).flat_map(score).collect()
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
            margin_units: &self.program.spec.no_margins(target),
        };
        let mut draws = DRAWS.take();
        draws.draw(self.program, self.network, &mut Graph::forward(&self.network.weights), &batch);
        let result = read(&draws);
        DRAWS.set(draws);
        result
    }
}

impl Proposal for Amortized<'_> {
    fn inputs(&self) -> (&Program, &Record) {
        (self.program, self.query)
    }

    fn draw(&self, segments: &[Segment], target: Option<usize>, read: &mut dyn FnMut(&dyn Drawn)) {
        self.block(segments, &[], target, |draws| read(draws));
    }

    fn log_weights(
        &self,
        space: &Space<'_>,
        particles: &[Particle],
        overdispersion: f64,
    ) -> Vec<f64> {
        self.score(space, particles, overdispersion, |draws, lane, log_fit| {
            match log_fit.is_finite() {
                true => log_fit - draws.log_overdispersion(lane),
                false => log_fit,
            }
        })
    }

    fn evaluations_per_draw(&self) -> usize {
        self.network.evaluations_per_draw()
    }

    fn has_solved_edge(&self) -> bool {
        self.network.edge.is_some()
    }

    fn hidden_error(&self, samples: usize, overdispersion: f64, blind_spots: BlindSpots) -> f64 {
        // Well-fitted categories give equal weights, but for rare ones that may not have been drawn. So does a
        // loose edge, but for the draws that fall short of the event.
        let has_steps = self.network.profile.has_categories() || blind_spots.has_loose_edge;
        let half_a_draw = if has_steps { 0.5 / samples as f64 } else { 0.0 };
        let overdispersion = Overdispersion::by(overdispersion);
        half_a_draw + unseen_defensive_share(overdispersion, samples, blind_spots.has_valley)
    }
}
