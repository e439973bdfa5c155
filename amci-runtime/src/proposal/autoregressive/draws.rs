//! A drawn block: its weights, its values and the gradient of its log density.

use super::conditional::{State, skew_penalty};
use crate::event::Trace;
use crate::model::Lane;
use crate::net::Graph;
use crate::proposal::site::Rounded;
use crate::proposal::{BlindSpots, Drawn};

/// One block's draws. It is reused from block to block, for the sake of its buffers.
#[derive(Default)]
pub(crate) struct Draws {
    pub lanes: Vec<Lane>,
    /// The lanes in which an event's edge is solved for.
    pub(super) trials: Vec<Lane>,
    pub(super) state: State,
    pub(super) trace: Trace,
    /// If runs were given to be scored: the noise that would draw them, one coordinate after another.
    pub noise: Vec<f64>,
}

impl Drawn for Draws {
    fn lanes(&self) -> &[Lane] {
        &self.lanes
    }

    fn log_weights(&self) -> Vec<f64> {
        (0..self.lanes.len()).map(|lane| self.log_weight(lane)).collect()
    }

    fn log_overdispersion(&self, lane: usize) -> f64 {
        self.state.log_overdispersion[lane]
    }

    fn blind_spots(&self) -> BlindSpots {
        self.state.current.blind_spots
    }

    fn rounded(&self) -> &[Rounded] {
        &self.state.rounded
    }

    fn number(&self, lane: usize, variable: usize, index: usize) -> Option<f64> {
        self.trace.get(variable, index).map(|values| values[lane])
    }
}

impl Draws {
    /// `ln(p(x, y) / q(x))` for one lane, with `q` as it was before overdispersion.
    pub fn log_fit(&self, lane: usize) -> f64 {
        let log_fit = self.lanes[lane].log_joint() - self.state.log_proposal[lane];
        if log_fit.is_finite() { log_fit } else { f64::NEG_INFINITY }
    }

    /// The part of a lane's log overdispersion that comes from spreading draws over categories.
    pub fn log_spread(&self, lane: usize) -> f64 {
        self.state.log_spread[lane]
    }

    /// `ln q(x)` for one lane, before overdispersion.
    pub fn log_proposal(&self, lane: usize) -> f64 {
        self.state.log_proposal[lane]
    }

    /// The log of a lane's importance weight.
    pub fn log_weight(&self, lane: usize) -> f64 {
        self.log_fit(lane) - self.log_overdispersion(lane)
    }

    /// For each lane, the squared length of the derivative of `ln q` by the heads' outputs.
    pub fn sensitivities(&self) -> Vec<f64> {
        let mut sums = vec![0.0; self.lanes.len()];
        for (_, gradients) in &self.state.gradients {
            for row in (0..gradients.rows()).map(|output| gradients.row(output)) {
                sums.iter_mut().zip(row).for_each(|(sum, slope)| *sum += f64::from(slope * slope));
            }
        }
        sums
    }

    /// The gradient of `-Σ coefficient · ln q` over the lanes, by the weights that `graph` recorded.
    /// With `max_scale_ratio`, it includes a penalty on components that are more lopsided than that.
    pub fn gradient(
        &mut self,
        graph: Graph,
        coefficients: &[f32],
        max_scale_ratio: Option<f64>,
    ) -> Vec<f32> {
        let penalties = self.state.mixtures.drain(..).filter_map(|node| {
            let draws = self.lanes.len() / node.matrix().columns();
            let penalty = skew_penalty(node.matrix(), draws, max_scale_ratio?);
            Some((node, penalty))
        });
        let seeds = self.state.gradients.drain(..).map(|(node, mut gradients)| {
            gradients.scale_columns(coefficients, -1.0);
            let run = gradients.columns() / node.matrix().columns();
            (node, if run > 1 { gradients.sum_columns(run) } else { gradients })
        });
        graph.backward(seeds.chain(penalties).collect())
    }
}
