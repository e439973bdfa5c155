//! Draws a block from a proposal, by answering the model's lanes one number at a time.

use super::step::{State, Step};
use super::{Conditioned, Proposal, Widening};
use crate::math::PointSet;
use crate::model::{Block, Edge, Lane, Program, Record};
use crate::net::Graph;

/// What to draw. Every query gets the same number of lanes, side by side.
pub(crate) struct Batch<'a> {
    pub queries: &'a [&'a Record],
    pub conditioned: &'a Conditioned,
    /// The noise for all lanes, in order.
    pub segments: &'a [Segment],
    /// Lanes with a record here score its unknowns instead of drawing. May be empty.
    pub given: &'a [Option<&'a Record>],
    /// Unless empty, each lane's normal scores in turn. They replace those of the segments.
    pub noise: &'a [f64],
    /// The target to evaluate at each draw.
    pub target: Option<usize>,
    pub margin_units: &'a [f64],
}

/// Consecutive points of one set, for consecutive lanes.
#[derive(Clone, Copy)]
pub(crate) struct Segment {
    pub points: PointSet,
    pub first: usize,
    pub count: usize,
    pub widening: Widening,
    /// How far every coordinate is moved round the unit interval.
    pub rotation: f64,
    /// Whether all its lanes get the same category for each scalar unknown, picked with no regard to
    /// the proposal.
    pub is_pinned: bool,
}

impl Segment {
    /// The first `count` points of a set.
    pub fn new(points: PointSet, count: usize, widening: Widening) -> Self {
        Self { points, first: 0, count, widening, rotation: 0.0, is_pinned: false }
    }

    /// One coordinate of its points.
    pub fn fill(&self, dimension: usize, uniforms: &mut [f64]) {
        self.points.fill(dimension, self.first, uniforms);
        for uniform in uniforms {
            let moved = *uniform + self.rotation;
            *uniform = if moved < 1.0 { moved } else { (moved - 1.0).max(f64::EPSILON) };
        }
    }
}

/// A drawn number too near an end of its support for its value to give it back.
#[derive(Clone, Copy)]
pub(crate) struct Rounded {
    pub lane: usize,
    pub variable: usize,
    pub index: usize,
    pub edge: Edge,
}

/// A drawn block. It is reused from block to block, for the sake of its buffers.
#[derive(Default)]
pub(crate) struct Draws {
    pub lanes: Vec<Lane>,
    state: State,
}

impl Draws {
    pub fn draw(
        &mut self,
        program: &Program,
        proposal: &Proposal,
        graph: &mut Graph,
        batch: &Batch<'_>,
    ) {
        let count: usize = batch.segments.iter().map(|segment| segment.count).sum();
        let per_query = count / batch.queries.len();
        self.lanes.resize_with(count, Lane::default);
        self.lanes.iter_mut().enumerate().for_each(|(index, lane)| lane.reset(index / per_query));
        self.state.reset(program.spec.variables.len(), count, batch.segments);
        let (lanes, state) = (&self.lanes[..], &mut self.state);
        let block = Block {
            queries: batch.queries,
            target: batch.target,
            margin_units: batch.margin_units,
            lanes,
        };
        program.run_block(&block, &mut |advance| {
            for dimension in 0.. {
                advance();
                let requests = lanes.iter().filter_map(|lane| lane.request.get());
                let Some((variable, index)) =
                    requests.map(|request| (request.variable, request.index)).min()
                else {
                    return;
                };
                let step =
                    Step { program, proposal, batch, lanes, per_query, variable, index, dimension };
                step.answer(graph, state);
            }
        });
    }

    /// `ln(p(x, y) / q(x))` for one lane, with `q` as it was before widening.
    pub fn log_fit(&self, lane: usize) -> f64 {
        let log_fit = self.lanes[lane].log_joint() - self.state.log_proposal[lane];
        if log_fit.is_finite() { log_fit } else { f64::NEG_INFINITY }
    }

    /// The log of the density that a lane was drawn from, over `q(x)`.
    pub fn log_widening(&self, lane: usize) -> f64 {
        self.state.log_widening[lane]
    }

    /// The part of that which comes from spreading draws over categories. It has no upper limit.
    pub fn log_spread(&self, lane: usize) -> f64 {
        self.state.log_spread[lane]
    }

    /// `ln q(x)` for one lane, before widening.
    pub fn log_proposal(&self, lane: usize) -> f64 {
        self.state.log_proposal[lane]
    }

    /// Whether a mixture was seen to have modes with next to no mass between them.
    pub fn has_valley(&self) -> bool {
        self.state.mixture.has_valley
    }

    /// Scoring these numbers' values would give their lanes another density.
    pub fn rounded(&self) -> &[Rounded] {
        &self.state.rounded
    }

    pub fn log_weights(&self) -> Vec<f64> {
        (0..self.lanes.len()).map(|lane| self.log_weight(lane)).collect()
    }

    /// The log of a lane's importance weight.
    pub fn log_weight(&self, lane: usize) -> f64 {
        self.log_fit(lane) - self.log_widening(lane)
    }

    /// One number that one lane drew for an unknown.
    pub fn number(&self, lane: usize, variable: usize, index: usize) -> Option<f64> {
        self.state.trace.get(variable, index).map(|values| values[lane])
    }

    /// The numbers that one lane drew for an unknown.
    pub fn numbers(&self, lane: usize, variable: usize) -> impl Iterator<Item = f64> {
        let numbers = (0..).map_while(move |index| self.number(lane, variable, index));
        numbers.take_while(|value| !value.is_nan())
    }

    /// For each lane, the squared length of the derivative of `ln q` by the heads' outputs.
    pub fn sensitivities(&self) -> Vec<f64> {
        let mut sums = vec![0.0; self.lanes.len()];
        for (_, slopes) in &self.state.terms {
            for row in (0..slopes.rows()).map(|output| slopes.row(output)) {
                sums.iter_mut().zip(row).for_each(|(sum, slope)| *sum += f64::from(slope * slope));
            }
        }
        sums
    }

    /// Limits the size of each of those derivatives.
    pub fn cap_slopes(&mut self, limit: f64) {
        let limit = limit as f32;
        for (_, slopes) in &mut self.state.terms {
            for output in 0..slopes.rows() {
                slopes.row_mut(output).iter_mut().for_each(|it| *it = it.clamp(-limit, limit));
            }
        }
    }

    /// The gradient of `-Σ coefficient · ln q` over the lanes, by the weights that `graph` recorded.
    pub fn gradient(&mut self, graph: Graph, coefficients: &[f32]) -> Vec<f32> {
        let seeds = self.state.terms.drain(..).map(|(node, mut slopes)| {
            slopes.scale_columns(coefficients, -1.0);
            let run = slopes.columns() / node.matrix().columns();
            (node, if run > 1 { slopes.sum_columns(run) } else { slopes })
        });
        graph.backward(seeds.collect())
    }
}
