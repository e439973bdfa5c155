//! The networks that score the places where an unknown may cut a series.

use std::sync::Arc;

use super::Scaling;
use super::categories::GAIN;
use super::head::{Group, Head, group};
use super::split::{Places, Split};
use crate::model::Record;
use crate::net::{Graph, Node, STRETCH_TERMS, Stretches};

/// Looking ahead scores every pair of places. With more than this, that would starve training.
const MOST_PAIRED_PLACES: usize = 512;

#[derive(Clone, Copy)]
pub(super) struct Cutter {
    variable: usize,
    /// Scores each place from the query.
    scorer: Head,
    /// Whether the scores allow for a later cut of the same series.
    looks_ahead: bool,
    /// Adjusts the scores for each draw. A count's own head does that, but a real number's is needed
    /// for the value within its cell.
    adjuster: Option<Head>,
}

/// A cutter's work on some queries.
pub(super) struct Cut {
    pub variable: usize,
    pub places: Places,
    scores: Node,
    /// Empty if the series is cut only once.
    stretches: Arc<[Stretches]>,
    adjuster: Option<(Head, [Node; 2])>,
}

/// How many outputs adjust the scores of a split's places.
pub(super) fn factor_count(split: &Split, scaling: &Scaling) -> usize {
    split.sizes(scaling).terms() + if split.follows.is_empty() { 0 } else { STRETCH_TERMS }
}

impl Cutter {
    /// `add` makes a head from the end of its label, its inputs for each column and its number of outputs.
    pub fn new(
        scaling: &Scaling,
        variable: usize,
        from_draw: Vec<Group>,
        mut add: impl FnMut(&str, Vec<Group>, usize) -> Head,
    ) -> Option<Self> {
        let scale = scaling.of(variable);
        let split = scale.split.as_ref()?;
        let looks_ahead = scaling.is_followed(variable)
            && split.trained_places(scale.categories) <= MOST_PAIRED_PLACES;
        let place = vec![group("place", split.sizes(scaling).place())];
        let scorer = add(" places", place, if looks_ahead { 3 + STRETCH_TERMS } else { 2 });
        let adjuster = || add(" cells", from_draw, factor_count(split, scaling));
        Some(Self { variable, scorer, looks_ahead, adjuster: split.is_real().then(adjuster) })
    }

    pub fn condition(
        &self,
        graph: &mut Graph,
        scaling: &Scaling,
        queries: &[&Record],
        from_query: &[&Node],
    ) -> Option<Cut> {
        let scale = scaling.of(self.variable);
        let split = scale.split.as_ref()?;
        let places = split.places(scaling, queries, scale.categories);
        let is_paired = self.looks_ahead || !split.follows.is_empty();
        let stretches = if is_paired { places.stretches() } else { Arc::default() };
        let offsets = self.scorer.offsets(graph, from_query);
        let mut scores = self.scorer.run(graph, &offsets, &places.features);
        if self.looks_ahead {
            scores = graph.look_ahead(&scores, &stretches, GAIN as f32);
        }
        let adjuster = self.adjuster.map(|head| (head, head.offsets(graph, from_query)));
        Some(Cut { variable: self.variable, places, scores, stretches, adjuster })
    }
}

impl Cut {
    /// A real unknown's factors, given its head's inputs.
    pub fn own_factors(&self, graph: &mut Graph, inputs: &Node) -> Option<Node> {
        self.adjuster.as_ref().map(|(head, offsets)| head.run(graph, offsets, inputs))
    }

    /// A row for each place. `starts` has the rows before each draw's last cut, if there was one.
    pub fn scores(&self, graph: &mut Graph, factors: &Node, starts: Vec<usize>) -> Node {
        let Places { terms, count, .. } = &self.places;
        let scores = graph.running_scores(&self.scores, terms, factors, *count);
        if starts.len() == factors.matrix().columns() {
            graph.add_stretches(&scores, factors, &self.stretches, starts)
        } else {
            scores
        }
    }
}
