//! Inner workloads that the speed benchmark times, and that the API cannot reach.

use std::hint::black_box;

use crate::math::Rng;
use crate::model::{Block, Lane, Record};
use crate::net::{Architecture, Graph, Init, Matrix, Node, Weights, repeat_product};
use crate::train::Queries;
use crate::{Model, Sampling};

/// The draws in one block.
pub const BLOCK: usize = 256;
const WIDTH: usize = crate::proposal::HEAD_WIDTH;

/// The same settings with no independent check, so that its cost can be measured.
pub fn unchecked(mut sampling: Sampling) -> Sampling {
    sampling.is_checked = false;
    sampling
}

/// One product of a hidden layer's size, on operands that stay in cache, and its floating-point operations.
pub fn kernel() -> (impl FnMut(), usize) {
    (repeat_product(WIDTH, BLOCK), 2 * WIDTH * WIDTH * BLOCK)
}

/// A head's three layers for one block, with their activations, and the operations in their products.
pub fn head(inputs: usize, outputs: usize) -> (impl FnMut(), usize) {
    let (mut architecture, mut rng) = (Architecture::default(), Rng::new(0));
    let sizes = [(inputs, WIDTH), (WIDTH, WIDTH), (WIDTH + inputs, outputs)];
    let layers = sizes.map(|(inputs, outputs)| {
        architecture.add(String::new(), [(String::new(), inputs, Init::Random)], outputs)
    });
    let weights = Weights::new(architecture.initial_weights(&mut rng));
    let features: Vec<f32> = (0..inputs * BLOCK).map(|_| rng.normal() as f32).collect();
    let input = Node::constant(Matrix::from_columns(inputs, BLOCK, &features));
    let offsets = [WIDTH, outputs].map(|rows| Node::constant(Matrix::zeros(rows, 1)));
    let run = move || {
        black_box(Graph::forward(&weights).skipping_layers(layers, &input, offsets.each_ref()));
    };
    (run, 2 * BLOCK * sizes.iter().map(|(inputs, outputs)| inputs * outputs).sum::<usize>())
}

/// The sum of the generated log density and first target over one block, and the simulated runs that give
/// its unknowns. The first run is the query.
pub fn density<M: Model>() -> (impl FnMut() -> f64, &'static [Record]) {
    let program = M::program();
    let examples = Queries::simulated(&program).draw(BLOCK, None, &mut Rng::new(0));
    let runs = &*Vec::from_iter(examples.into_iter().flatten().map(|it| it.run)).leak();
    let (unknowns, margin_units) = (Vec::from_iter(runs), program.spec.no_margins(Some(0)));
    let mut lanes = Vec::from_iter(runs.iter().map(|_| Lane::default()));
    let sum = move || {
        lanes.iter_mut().for_each(|lane| lane.reset(0));
        let (queries, margin_units) = (&unknowns[..1], &margin_units[..]);
        program
            .run_known(&Block { queries, target: Some(0), margin_units, lanes: &lanes }, &unknowns);
        lanes.iter().map(|lane| lane.log_joint() + lane.output(0)).sum()
    };
    (sum, runs)
}
