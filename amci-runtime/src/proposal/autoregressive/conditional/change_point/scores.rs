//! The heads that score the places where an unknown may cut a series.

use std::sync::Arc;

use super::locations::{ChangePoint, Places};
use super::segments::{SEGMENT_TERMS, Segments};
use crate::model::Record;
use crate::net::{Graph, Node};
use crate::proposal::autoregressive::conditional::categorical::GAIN;
use crate::proposal::autoregressive::head::{ConditionedHead, Group, Head, group};
use crate::proposal::autoregressive::inputs::Scaling;

/// Looking ahead scores every pair of places. With more than this, that would starve training.
const MOST_PAIRED_PLACES: usize = 512;
/// The outputs that score a place: its own level, and a step in a running sum.
const PLACE_OUTPUTS: usize = 2;

/// A change point's places in some queries, with the scores that the queries alone give them.
pub struct Scored {
    pub(super) change_point: ChangePoint,
    pub(super) places: Places,
    scores: Node,
    /// Empty if the series is cut only once.
    segments: Arc<[Segments]>,
    /// Adjusts the scores for each draw. A count's own head does that, but a real number's is needed
    /// for the value within its cell.
    pub(super) adjuster: Option<ConditionedHead>,
}

impl ChangePoint {
    /// How many outputs adjust the scores of its places.
    pub fn factor_count(&self, scaling: &Scaling) -> usize {
        self.sizes(scaling).terms() + if self.follows.is_empty() { 0 } else { SEGMENT_TERMS }
    }

    /// One that scores each place, then any adjuster. If a later unknown cuts the same series, the
    /// scores look ahead to it.
    pub fn heads(
        &self,
        scaling: &Scaling,
        from_draw: &[Group],
        is_followed: bool,
    ) -> Vec<(&'static str, Vec<Group>, usize)> {
        let looks_ahead = is_followed && self.trained_places() <= MOST_PAIRED_PLACES;
        let outputs = PLACE_OUTPUTS + if looks_ahead { 1 + SEGMENT_TERMS } else { 0 };
        let scorer = (" places", vec![group("place", self.sizes(scaling).place())], outputs);
        let adjuster =
            self.is_real().then(|| (" cells", from_draw.to_vec(), self.factor_count(scaling)));
        [scorer].into_iter().chain(adjuster).collect()
    }

    pub fn condition(
        &self,
        graph: &mut Graph,
        scaling: &Scaling,
        heads: &[Head],
        queries: &[&Record],
        from_query: &[&Node],
    ) -> Scored {
        let (scorer, places) = (heads[0], self.places(scaling, queries));
        let looks_ahead = scorer.output.outputs > PLACE_OUTPUTS;
        let is_paired = looks_ahead || !self.follows.is_empty();
        let segments = if is_paired { places.segments() } else { Arc::default() };
        let mut scores = scorer.condition(graph, from_query).run(graph, &places.features);
        if looks_ahead {
            scores = graph.look_ahead(&scores, &segments, GAIN as f32);
        }
        let adjuster = heads.get(1).map(|head| head.condition(graph, from_query));
        Scored { change_point: self.clone(), places, scores, segments, adjuster }
    }
}

impl Scored {
    /// A row for each place. `starts` has the rows before each draw's last cut, if there was one.
    pub(super) fn scores(&self, graph: &mut Graph, factors: &Node, starts: Vec<usize>) -> Node {
        let Places { terms, count, .. } = &self.places;
        let scores = graph.running_scores(&self.scores, terms, factors, *count);
        if starts.len() == factors.matrix().columns() {
            graph.add_segments(&scores, factors, &self.segments, starts)
        } else {
            scores
        }
    }
}
