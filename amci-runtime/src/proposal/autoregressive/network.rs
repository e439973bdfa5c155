//! A proposal's layers, and the part of its work that depends only on the query.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::conditional::{Conditional, Family};
use super::edge::{MAX_TRIALS, SolvedEdge};
use super::head::{ConditionedHead, Group, Head, group, run_two_layers, two_layers};
use super::inputs::{
    BOUND_FEATURES, HeadWiring, Input, PRIOR_FEATURES, Wiring, index_features, index_size, row_size,
};
use super::profile::Profile;
use crate::math::Rng;
use crate::model::{Dim, Record, Role, Spec, fixed_size};
use crate::net::{Architecture, Graph, Init, Layer, Matrix, Node, Weights};

/// The rows of a series that a head sees, relative to its own. Later ones matter more, because
/// earlier draws already sum up the past.
const NEIGHBOURS: [isize; 5] = [0, -1, 1, 2, 3];

/// A density over the unknowns for every query.
#[derive(Clone)]
pub(crate) struct Network {
    pub wiring: Wiring,
    /// Where its target's event is bounded by running the model, if anywhere.
    pub edge: Option<SolvedEdge>,
    pub profile: Arc<Profile>,
    pub weights: Weights,
    pub architecture: Architecture,
    encoders: Vec<[Layer; 2]>,
    trunk: Option<[Layer; 2]>,
    heads: Vec<Head>,
    /// Beside each head, any more that its family needs.
    extra_heads: Vec<Vec<Head>>,
}

/// A proposal's work on some queries, shared by all of their draws.
pub(crate) struct Conditioned {
    /// Each head, with the density that its outputs are for.
    pub(super) heads: Vec<(ConditionedHead, Box<dyn Conditional>)>,
    /// The features of each number, by query and then by variable.
    encoded: Vec<Vec<Vec<f32>>>,
}

impl Network {
    /// A proposal with no weights yet.
    pub fn new(spec: &Spec, profile: Arc<Profile>, wiring: Wiring) -> Self {
        let mut architecture = Architecture::default();
        let Wiring { trunk_width, head_width, .. } = wiring;
        let name = |id: usize| spec.variables[id].name;
        let input = |id: usize| Input::new(spec, &profile.scaling, id);
        let whole = |ids: &[usize]| -> Vec<Group> {
            let element = group("target element", index_size(Some(element_count(spec, &wiring))));
            ids.iter().map(|&id| group(name(id), input(id).whole_size())).chain([element]).collect()
        };

        let set_name = |set: &[usize]| format!("encoder of {}", name(set[0]));
        let set_width = trunk_width.div_ceil(2);
        let encoder = |set: &Vec<usize>| {
            let rows = set.iter().map(|&id| group(name(id), input(id).row_size()));
            let index = group("index", set_index_size(spec, set));
            two_layers(&mut architecture, &set_name(set), rows.chain([index]), set_width)
        };
        let encoders: Vec<_> = wiring.sets.iter().map(encoder).collect();
        let trunk = (!wiring.trunk.is_empty()).then(|| {
            let pooled = wiring.sets.iter().map(|set| group(&set_name(set), set_width));
            two_layers(&mut architecture, "trunk", pooled.chain(whole(&wiring.trunk)), trunk_width)
        });

        let from_query = |head: &HeadWiring| {
            let width = if head.reads_trunk && trunk.is_some() { trunk_width } else { 0 };
            [group("trunk", width)].into_iter().chain(whole(&head.inputs)).collect()
        };
        let (mut heads, mut extra_heads) = (Vec::new(), Vec::new());
        for head in &wiring.heads {
            let (label, from_draw) = (head.label(spec), head.draw_groups(spec, &profile));
            let mut add = |(suffix, from_draw, outputs): (&str, _, _)| {
                let (label, inputs) = (format!("{label}{suffix}"), [from_query(head), from_draw]);
                Head::new(&mut architecture, &label, inputs, head_width, outputs)
            };
            let Profile { scaling, families } = &*profile;
            let extras = Family::extra_heads(families, head.variable, scaling, &from_draw);
            heads.push(add(("", from_draw, families[head.variable].outputs(scaling))));
            extra_heads.push(extras.into_iter().map(add).collect());
        }
        let (edge, weights) = (None, Weights::default());
        Self { wiring, edge, profile, weights, architecture, encoders, trunk, heads, extra_heads }
    }

    /// Gives it untrained weights, or those of `start` wherever their layers match.
    pub fn initialised(mut self, start: Option<&Self>, rng: &mut Rng) -> Self {
        let mut weights = self.architecture.initial_weights(rng);
        for (head, wiring) in self.heads.iter().zip(&self.wiring.heads) {
            if let Some(outputs) = self.profile.families[wiring.variable].initial_outputs() {
                weights[head.output.bias()].copy_from_slice(&outputs);
            }
        }
        if let Some(start) = start {
            self.architecture.copy_matching(&mut weights, &start.architecture, &start.weights);
        }
        self.weights = Arc::new(weights);
        self
    }

    /// A proposal with another wiring, which starts where this one is.
    pub fn rewired(&self, spec: &Spec, wiring: Wiring, rng: &mut Rng) -> Self {
        Self::new(spec, Arc::clone(&self.profile), wiring).initialised(Some(self), rng)
    }

    /// The most runs of the model that it takes to draw a point, or to score one.
    pub fn evaluations_per_draw(&self) -> usize {
        1 + self.edge.map_or(0, |_| MAX_TRIALS)
    }

    /// Runs the encoders and the trunk. `elements` says which answer of an array-valued target each
    /// query is for.
    pub fn condition(
        &self,
        spec: &Spec,
        graph: &mut Graph,
        queries: &[&Record],
        elements: &[usize],
    ) -> Conditioned {
        let input = |id: usize| Input::new(spec, &self.profile.scaling, id);
        let encode = |query: &&Record| {
            let is_input = |id: usize| spec.variables[id].role != Role::Unknown;
            (0..spec.variables.len())
                .map(|id| if is_input(id) { input(id).encode(query) } else { Vec::new() })
                .collect()
        };
        let encoded: Vec<Vec<Vec<f32>>> = queries.iter().map(encode).collect();
        let (count, answers) = (queries.len(), element_count(spec, &self.wiring));
        let whole = |ids: &[usize]| {
            let mut features = Vec::new();
            for ((query, encoded), &element) in queries.iter().zip(&encoded).zip(elements) {
                ids.iter().for_each(|&id| input(id).push_whole(query, &encoded[id], &mut features));
                features.extend(index_features(element, Some(answers)));
            }
            Node::constant(Matrix::from_columns(features.len() / count, count, &features))
        };
        let mut wholes: BTreeMap<&Vec<usize>, Node> = BTreeMap::new();
        for ids in self.wiring.heads.iter().map(|head| &head.inputs).chain([&self.wiring.trunk]) {
            wholes.entry(ids).or_insert_with(|| whole(ids));
        }

        let sets = self.wiring.sets.iter().zip(&self.encoders);
        let pooled: Vec<Node> = sets
            .map(|(set, &layers)| self.encode_set(spec, graph, set, layers, queries, &encoded))
            .collect();
        let context = self.trunk.map(|layers| {
            let inputs: Vec<&Node> = pooled.iter().chain(wholes.get(&self.wiring.trunk)).collect();
            run_two_layers(graph, layers, &inputs)
        });
        let (Profile { scaling, families }, mut heads) = (&*self.profile, Vec::new());
        for (index, wiring) in self.wiring.heads.iter().enumerate() {
            let from_trunk = context.iter().filter(|_| wiring.reads_trunk);
            let inputs: Vec<&Node> = from_trunk.chain(wholes.get(&wiring.inputs)).collect();
            let head = self.heads[index].condition(graph, &inputs);
            let (family, extras) = (&families[wiring.variable], &self.extra_heads[index]);
            heads.push((head, family.condition(graph, scaling, extras, queries, &inputs)));
        }
        Conditioned { heads, encoded }
    }

    /// The mean over each query's rows of their encodings, which no reordering of the rows changes.
    fn encode_set(
        &self,
        spec: &Spec,
        graph: &mut Graph,
        set: &[usize],
        layers: [Layer; 2],
        queries: &[&Record],
        encoded: &[Vec<Vec<f32>>],
    ) -> Node {
        let (mut features, mut ranges, mut rows) = (Vec::new(), Vec::new(), 0);
        let index_size = set_index_size(spec, set);
        for (query, encoded) in queries.iter().zip(encoded) {
            let len = query.shape(set[0]).first().copied().unwrap_or(0);
            for row in 0..len {
                for &id in set {
                    let input = Input::new(spec, &self.profile.scaling, id);
                    input.push_row(query, &encoded[id], row, &mut features);
                }
                features.extend(index_features(row, None).take(index_size));
            }
            ranges.push(rows..rows + len);
            rows += len;
        }
        let mut node = Node::constant(Matrix::from_columns(layers[0].inputs, rows, &features));
        if rows > 0 {
            node = run_two_layers(graph, layers, &[&node]);
        }
        graph.pool(&node, layers[1].outputs, ranges)
    }

    /// Appends what a head reads of the queries for one element: its index, and its rows of the inputs.
    pub(super) fn push_element(
        &self,
        spec: &Spec,
        head: usize,
        index: usize,
        queries: &[&Record],
        conditioned: &Conditioned,
        inputs: &mut Matrix,
    ) {
        let wiring = &self.wiring.heads[head];
        let (row, inner) = wiring.position(spec, index);
        let [row_len, inner_len] = wiring.index_lens(spec);
        for feature in index_features(row, row_len).chain(index_features(inner, inner_len)) {
            inputs.push_row(std::iter::repeat_n(feature, inputs.columns()));
        }
        if wiring.rows.is_empty() {
            return;
        }
        let mut features = Vec::new();
        for (query, encoded) in queries.iter().zip(&conditioned.encoded) {
            for &id in &wiring.rows {
                let input = Input::new(spec, &self.profile.scaling, id);
                for &offset in wiring.neighbours() {
                    let neighbour = row.wrapping_add_signed(offset);
                    input.push_row(query, &encoded[id], neighbour, &mut features);
                }
            }
        }
        let by_query =
            Matrix::from_columns(features.len() / queries.len(), queries.len(), &features);
        inputs.push_rows(&by_query.repeat_columns(inputs.columns() / queries.len()));
    }
}

impl HeadWiring {
    pub fn label(&self, spec: &Spec) -> String {
        let variable = &spec.variables[self.variable];
        let component =
            self.component.map(|component| format!("[{component}]")).unwrap_or_default();
        format!("{}{}{component}", variable.name, "[·]".repeat(variable.indices))
    }

    /// The first index of one of its numbers, and its place among the head's numbers in that row.
    pub fn position(&self, spec: &Spec, index: usize) -> (usize, usize) {
        let variable = &spec.variables[self.variable];
        let size = row_size(variable).unwrap_or(1).max(1);
        (index / size, index % size / if self.component.is_some() { variable.width() } else { 1 })
    }

    /// What it reads for each draw.
    fn draw_groups(&self, spec: &Spec, profile: &Profile) -> Vec<Group> {
        let name = |id: usize| spec.variables[id].name;
        let [first_index, inner_index] = self.index_lens(spec).map(index_size);
        let own = [
            group("prior", PRIOR_FEATURES),
            ("bounds".to_owned(), BOUND_FEATURES, Init::Zero),
            group("index", first_index),
            group("inner index", inner_index),
        ];
        let rows = self.rows.iter().map(|&id| {
            let size = self.neighbours().len() * Input::new(spec, &profile.scaling, id).row_size();
            group(&format!("{} row", name(id)), size)
        });
        let earlier = self.earlier.iter().map(|earlier| {
            let label = format!("{} {:?}", name(earlier.variable), earlier.view);
            group(&label, earlier.size(spec, profile.feature_count(earlier.variable)))
        });
        own.into_iter().chain(rows).chain(earlier).collect()
    }

    /// The ranges of the two parts of a position. A part that the head does not read has length 1.
    fn index_lens(&self, spec: &Spec) -> [Option<usize>; 2] {
        let variable = &spec.variables[self.variable];
        let heads = if self.component.is_some() { variable.width() } else { 1 };
        let rows = fixed_size(variable.dims.get(..1).unwrap_or_default())
            .filter(|_| row_size(variable).is_some());
        [
            if self.reads_index { rows } else { Some(1) },
            Some(row_size(variable).unwrap_or(1) / heads.max(1)),
        ]
    }

    fn neighbours(&self) -> &'static [isize] {
        if self.reads_neighbours { &NEIGHBOURS } else { &NEIGHBOURS[..1] }
    }
}

/// One network serves all the answers of an array-valued target, and is told which is wanted.
fn element_count(spec: &Spec, wiring: &Wiring) -> usize {
    wiring.target.map_or(1, |target| spec.targets[target].width())
}

/// Rows are told their index only if some statement over their range uses it.
fn set_index_size(spec: &Spec, set: &[usize]) -> usize {
    let plate: Option<&Dim> = spec.variables[set[0]].dims.first();
    let is_ordered =
        spec.variables.iter().any(|variable| variable.dims.first() == plate && variable.positional);
    if is_ordered { index_size(None) } else { 0 }
}
