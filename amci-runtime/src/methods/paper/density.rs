//! What the paper's training needs of a proposal, and the default family in those terms.

use crate::math::{PointSet, Rng};
use crate::model::{Program, Record};
use crate::net::{Architecture, Graph, Weights};
use crate::proposal::{Amortized, Batch, Drawn, Draws, Network, Overdispersion, Segment};

/// A density over the unknowns for every query. A run is a query together with its unknowns.
pub(super) trait Density: Send + Sync {
    /// `ln q` at each run. Given `coefficients`, also the gradient of `−Σ coefficient · ln q`.
    fn score(&self, program: &Program, runs: &[&Record], coefficients: Option<&[f32]>) -> Scores;

    fn draw(&self, program: &Program, query: &Record, count: usize, rng: &mut Rng) -> Vec<Record>;

    fn network(&mut self) -> (&Architecture, &mut Weights);
}

pub(super) struct Scores {
    pub log_densities: Vec<f64>,
    pub gradient: Option<Vec<f32>>,
}

pub(super) fn graph(weights: &Weights, coefficients: Option<&[f32]>) -> Graph {
    if coefficients.is_some() { Graph::recorded(weights) } else { Graph::forward(weights) }
}

impl Density for Network {
    fn score(&self, program: &Program, runs: &[&Record], coefficients: Option<&[f32]>) -> Scores {
        let (mut graph, mut draws) = (graph(&self.weights, coefficients), Draws::default());
        let batch = Batch {
            queries: runs,
            conditioned: &self.condition(&program.spec, &mut graph, runs, &vec![0; runs.len()]),
            segments: &[segment(runs.len(), 0)],
            given: &runs.iter().copied().map(Some).collect::<Vec<_>>(),
            noise: &[],
            target: None,
            margin_units: &[],
        };
        draws.draw(program, self, &mut graph, &batch);
        // Even the least overdispersion stretches the tails a little.
        let log_density = |lane| draws.log_proposal(lane) + draws.log_overdispersion(lane);
        Scores {
            log_densities: (0..runs.len()).map(log_density).collect(),
            gradient: coefficients.map(|coefficients| draws.gradient(graph, coefficients, None)),
        }
    }

    fn draw(&self, program: &Program, query: &Record, count: usize, rng: &mut Rng) -> Vec<Record> {
        let segments = [segment(count, rng.below(usize::MAX) as u64)];
        Amortized::new(program, self, query, 0).block(&segments, &[], None, |draws| {
            (0..count).map(|lane| draws.record(&program.spec, lane, query.clone())).collect()
        })
    }

    fn network(&mut self) -> (&Architecture, &mut Weights) {
        (&self.architecture, &mut self.weights)
    }
}

fn segment(count: usize, seed: u64) -> Segment {
    Segment::new(PointSet::Independent { seed }, count, Overdispersion::LEAST)
}
