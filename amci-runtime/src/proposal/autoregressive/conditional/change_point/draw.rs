//! Draws a change point, and describes its two sides to later heads.

use super::cells::draw_within_cells;
use super::locations::ChangePoint;
use super::scores::Scored;
use crate::net::{Graph, Node};
use crate::proposal::autoregressive::conditional::categorical::{self, Logits};
use crate::proposal::autoregressive::conditional::{Conditional, State, Step};
use crate::proposal::autoregressive::inputs::{Scaling, feature};

/// The least share of a target-aware proposal's draws that is spread over all the places. It has no
/// simulated latents to bring back a place that it has dropped.
const SPREAD_IN_TRAINING: f64 = 0.25;
const SPREAD_IN_ANSWERS: f64 = 0.03;

/// A rare event is often least unlikely when one side of a series is too short to rule it out. The
/// proposal can get there only by a jump, so places near the ends get more than their share.
fn favour_ends(from_first: f64, from_last: f64) -> f64 {
    (1.0 + from_first.abs()).recip() + (1.0 + from_last.abs()).recip()
}

impl ChangePoint {
    /// A place describes its two sides, then the segment back to each earlier place, and then any
    /// coordinate that it has.
    pub fn feature_count(&self, scaling: &Scaling) -> usize {
        let sizes = self.sizes(scaling);
        sizes.place() + self.follows.len() * sizes.segment() + usize::from(self.is_real())
    }
}

impl Conditional for Scored {
    fn draw(
        &self,
        step: &Step<'_>,
        state: &mut State,
        graph: &mut Graph,
        inputs: &Node,
        outputs: Node,
    ) {
        let (first, lanes) = (self.change_point.first_value, 0..step.lanes.len());
        let starts = |&id: &usize| lanes.clone().map(|lane| rows_before(state, id, lane)).collect();
        let starts = self.change_point.follows.last().map(starts).unwrap_or_default();
        let own_factors = self.adjuster.as_ref().map(|adjuster| adjuster.run(graph, inputs));
        let scores = self.scores(graph, own_factors.as_ref().unwrap_or(&outputs), starts);
        let mut gradients = step.zero_gradients(graph, &scores);
        let least_spread = match (step.is_target_aware, graph.is_recorded()) {
            (false, _) => 0.0,
            (true, true) => SPREAD_IN_TRAINING,
            (true, false) => SPREAD_IN_ANSWERS,
        };
        let logits = Logits { outputs: scores.matrix(), first, spread: favour_ends, least_spread };
        let (at, by_score) = (state.gradients.len(), gradients.as_mut());
        let places = if self.change_point.is_real() {
            draw_within_cells(step, state, graph, &self.places, (logits, by_score), outputs)
        } else {
            categorical::draw(step, state, logits, by_score);
            let place =
                |&value: &f64| (value as usize).saturating_sub(first).min(self.places.count - 1);
            state.current.values.iter().map(place).collect()
        };
        state.gradients.splice(at..at, gradients.map(|gradients| (scores, gradients)));
        self.push_features(step, state, &places);
    }
}

impl Scored {
    fn push_features(&self, step: &Step<'_>, state: &mut State, own: &[usize]) {
        let Self { change_point, places, .. } = self;
        let row = |(lane, &place): (usize, &usize)| places.row(lane / step.per_query, place);
        let (rows, mut rest): (Vec<usize>, _) =
            (own.iter().enumerate().map(row).collect(), Vec::new());
        for (lane, &row) in rows.iter().enumerate() {
            for &earlier in &change_point.follows {
                let ends = [rows_before(state, earlier, lane), row];
                places.series[lane / step.per_query].push_segment(step.scaling, ends, &mut rest);
            }
            if change_point.is_real() {
                rest.push(feature(step.usual().apply(state.current.coordinates[lane])));
            }
        }
        state.positions[step.variable] = rows;
        let (sides, rest_size) = (places.features.matrix(), rest.len() / own.len());
        state.history.push(step.spec, step.variable, sides.rows() + rest_size, |offset, lane| {
            match offset.checked_sub(sides.rows()) {
                None => sides.row(offset)[lane / step.per_query * places.count + own[lane]],
                Some(offset) => rest[lane * rest_size + offset],
            }
        });
    }
}

/// How many rows lie before an earlier change point.
fn rows_before(state: &State, earlier: usize, lane: usize) -> usize {
    state.positions[earlier].get(lane).copied().unwrap_or(0)
}
