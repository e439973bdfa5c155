//! The small networks that a proposal is made of.

use crate::net::{Activation, Architecture, Graph, Init, Layer, Node};

/// Some of a layer's inputs: their name, how many they are, and how they start.
pub type Group = (String, usize, Init);

pub(super) fn group(name: &str, size: usize) -> Group {
    (name.to_owned(), size, Init::Random)
}

/// Two hidden layers and a linear skip. The share of each that comes from the query is split off,
/// so that it is computed once rather than for each draw.
#[derive(Clone, Copy)]
pub struct Head {
    query_to_hidden: Layer,
    query_to_output: Layer,
    hidden: [Layer; 2],
    pub output: Layer,
}

impl Head {
    pub fn new(
        architecture: &mut Architecture,
        label: &str,
        [from_query, from_draw]: [Vec<Group>; 2],
        width: usize,
        outputs: usize,
    ) -> Self {
        // Outputs start at zero, so an untrained proposal is close to the prior.
        let zeroed =
            |groups: Vec<Group>| groups.into_iter().map(|(name, size, _)| (name, size, Init::Zero));
        let to_output = [group("hidden", width)].into_iter().chain(from_draw.clone()).collect();
        let name = |layer: &str| format!("{label} {layer}");
        Self {
            query_to_hidden: architecture.add(name("from query"), from_query.clone(), width),
            query_to_output: architecture.add(name("skip from query"), zeroed(from_query), outputs),
            hidden: two_layers(architecture, label, from_draw, width),
            output: architecture.add(name("output"), zeroed(to_output), outputs),
        }
    }

    pub fn condition(self, graph: &mut Graph, from_query: &[&Node]) -> ConditionedHead {
        let offsets = [self.query_to_hidden, self.query_to_output]
            .map(|layer| graph.dense(layer, from_query, None, Activation::None));
        ConditionedHead { head: self, offsets }
    }
}

/// A head, with some queries' share of its first hidden layer and of its outputs.
pub struct ConditionedHead {
    head: Head,
    offsets: [Node; 2],
}

impl ConditionedHead {
    /// Its outputs, for inputs with a column for each draw or for each query.
    pub fn run(&self, graph: &mut Graph, inputs: &Node) -> Node {
        let Self { head, offsets: [to_hidden, to_output] } = self;
        let [first, second] = head.hidden;
        graph.skipping_layers([first, second, head.output], inputs, [to_hidden, to_output])
    }
}

pub(super) fn two_layers(
    architecture: &mut Architecture,
    name: &str,
    inputs: impl IntoIterator<Item = Group>,
    width: usize,
) -> [Layer; 2] {
    let first = architecture.add(format!("{name} 1"), inputs, width);
    [first, architecture.add(format!("{name} 2"), [group("hidden", width)], width)]
}

pub(super) fn run_two_layers(
    graph: &mut Graph,
    [first, second]: [Layer; 2],
    inputs: &[&Node],
) -> Node {
    let hidden = graph.dense(first, inputs, None, Activation::Silu);
    graph.dense(second, &[&hidden], None, Activation::Silu)
}
