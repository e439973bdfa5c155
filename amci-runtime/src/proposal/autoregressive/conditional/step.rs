//! What a conditional works on: one number of one unknown, in every lane of a block.

use crate::dist::Domain;
use crate::model::{Lane, Record, Reply, Spec};
use crate::net::{Graph, Matrix, Node};
use crate::proposal::BlindSpots;
use crate::proposal::autoregressive::inputs::{History, Scaling, Standard, feature};
use crate::proposal::overdispersion::{MAX_SCORE, Overdispersions};
use crate::proposal::site::{Rounded, Site};

/// Which number is being drawn, and for whom.
#[derive(Clone, Copy)]
pub struct Step<'a> {
    pub spec: &'a Spec,
    pub scaling: &'a Scaling,
    pub is_target_aware: bool,
    pub lanes: &'a [Lane],
    pub per_query: usize,
    /// Lanes with a record here score its unknowns instead of drawing.
    pub given: &'a [Option<&'a Record>],
    /// Unless empty, each lane's normal scores in turn.
    pub noise: &'a [f64],
    pub variable: usize,
    pub index: usize,
    /// The coordinate of the noise that it uses.
    pub dimension: usize,
}

/// What the steps of one block have done so far.
#[derive(Default)]
pub struct State {
    /// Each lane's `ln q(x)`, before overdispersion.
    pub log_proposal: Vec<f64>,
    /// The log of the density that was really drawn from, over `q(x)`.
    pub log_overdispersion: Vec<f64>,
    /// The part of that which comes from spreading draws over categories.
    pub log_spread: Vec<f64>,
    pub history: History,
    /// By id: a number in each lane that an unknown has left for later ones of its family.
    pub positions: Vec<Vec<usize>>,
    /// Each head's outputs, with the derivatives of each lane's `ln q` by them.
    pub gradients: Vec<(Node, Matrix)>,
    /// Those of the outputs that are the parameters of a mixture.
    pub mixtures: Vec<Node>,
    pub rounded: Vec<Rounded>,
    pub overdispersions: Overdispersions,
    pub current: Current,
}

/// The number being drawn, in each lane.
#[derive(Default)]
pub struct Current {
    pub sites: Vec<Site>,
    pub uniforms: Vec<f64>,
    /// For each lane of a pinned segment, the uniform that they share. Empty if there is none.
    pub pins: Vec<Option<f64>>,
    pub values: Vec<f64>,
    pub coordinates: Vec<f64>,
    /// The normal score of each value under its mixture.
    pub scores: Vec<f64>,
    /// The noise that gives each value, where that is not its score. Usually empty.
    pub noise: Vec<f64>,
    /// Those of any number so far.
    pub blind_spots: BlindSpots,
}

impl Step<'_> {
    pub fn usual(&self) -> Standard {
        self.scaling.of(self.variable).usual(self.index)
    }

    /// Room for the derivatives by `outputs`, if `graph` is to be differentiated.
    pub fn zero_gradients(&self, graph: &Graph, outputs: &Node) -> Option<Matrix> {
        graph.is_recorded().then(|| Matrix::zeros(outputs.matrix().rows(), self.lanes.len()))
    }

    /// A lane's normal score, if the batch brings its own.
    #[inline]
    pub fn noise(&self, lane: usize) -> Option<f64> {
        let noise = Some(self.noise).filter(|noise| !noise.is_empty())?;
        let score = noise.get(lane * (noise.len() / self.lanes.len()) + self.dimension)?;
        Some(score.clamp(-MAX_SCORE, MAX_SCORE))
    }

    #[inline]
    pub fn given(&self, lane: usize) -> Option<f64> {
        self.given.get(lane)?.as_ref()?.numbers(self.variable).get(self.index).copied()
    }

    #[inline]
    pub fn reply(&self, current: &mut Current, lane: usize, reply: Reply) {
        current.values[lane] = reply.value;
        self.lanes[lane].reply.set(reply);
    }

    /// Leaves `size` features for later heads: a category's one-hot code, or a standardised coordinate.
    pub fn push_features(&self, state: &mut State, size: usize) {
        let (Current { sites, values, coordinates, .. }, usual) = (&state.current, self.usual());
        state.history.push(self.spec, self.variable, size, |offset, lane| {
            match sites[lane].support.domain {
                Domain::Point => 0.0,
                Domain::Categories => f32::from(values[lane] as usize % size == offset),
                _ => feature(usual.apply(coordinates[lane])),
            }
        });
    }
}
