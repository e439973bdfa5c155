use std::sync::Arc;

use dfdx::prelude::{
    Backward, BroadcastTo, Cpu, HasShape, ReshapeTo, SumTo, TensorFromVec, Trace, WithEmptyTape,
};
use dfdx::shapes::Axis;
use dfdx::tensor::{OwnedTape, Tensor};

use super::*;
use crate::math::Rng;

fn random_matrix(rows: usize, columns: usize, rng: &mut Rng) -> Matrix {
    Matrix { columns, values: (0..rows * columns).map(|_| rng.normal() as f32).collect() }
}

fn add_layer(
    architecture: &mut Architecture,
    name: &str,
    inputs: &[(&str, usize)],
    outputs: usize,
) -> Layer {
    let groups = inputs.iter().map(|&(name, size)| (name.to_owned(), size, Init::Random));
    architecture.add(name.to_owned(), groups, outputs)
}

fn assert_close(found: &[f32], expected: &[f32], tolerance: f32) {
    assert_eq!(found.len(), expected.len());
    for (index, (found, expected)) in found.iter().zip(expected).enumerate() {
        assert!(
            (found - expected).abs() <= tolerance * (1.0 + expected.abs()),
            "{index}: {found} != {expected}"
        );
    }
}

type Taped = Tensor<(usize, usize), f32, Cpu, OwnedTape<f32, Cpu>>;

/// By a broadcast and a sum, since dfdx is built without its `matmul`.
fn product(left: Taped, right: Taped) -> Taped {
    let shape = (left.shape().0, left.shape().1, right.shape().1);
    let terms =
        left.broadcast_like::<_, Axis<2>>(&shape) * right.broadcast_like::<_, Axis<0>>(&shape);
    terms.sum::<_, Axis<1>>()
}

#[test]
fn fused_layers_match_dfdx_operations() {
    // Sizes that fill no vector register evenly.
    let (features, hidden, outputs, queries, draws) = (5, 19, 7, 3, 11);
    let columns = queries * draws;
    let mut rng = Rng::new(1);
    let mut architecture = Architecture::default();
    let shared = add_layer(&mut architecture, "shared", &[("query", features)], hidden);
    let first = add_layer(&mut architecture, "first", &[("draw", features)], hidden);
    let last = add_layer(&mut architecture, "last", &[("hidden", hidden)], outputs);
    let weights = Arc::new(architecture.initial_weights(&mut rng));
    let query = random_matrix(features, queries, &mut rng);
    let draw = random_matrix(features, columns, &mut rng);
    let seed = random_matrix(outputs, columns, &mut rng);

    let mut graph = Graph::recorded(&weights);
    let offset = graph.dense(shared, &[&Node::constant(query.clone())], None, Activation::None);
    let activated =
        graph.dense(first, &[&Node::constant(draw.clone())], Some(&offset), Activation::Silu);
    let output = graph.dense(last, &[&activated], None, Activation::None);
    let gradient = graph.backward(vec![(output.clone(), seed.clone())]);

    let device = Cpu::default();
    let tensor = |matrix: &Matrix| {
        device.tensor_from_vec(matrix.values.clone(), (matrix.rows(), matrix.columns))
    };
    let layers = [shared, first, last];
    let matrices = layers.map(|layer| {
        device.tensor_from_vec(weights[layer.matrix()].to_vec(), (layer.outputs, layer.inputs))
    });
    let biases = layers
        .map(|layer| device.tensor_from_vec(weights[layer.bias()].to_vec(), (layer.outputs,)));
    let bias = |layer: usize, columns| {
        biases[layer].leaky_trace().broadcast_like::<_, Axis<1>>(&(layers[layer].outputs, columns))
    };
    let offset =
        product(matrices[0].leaky_trace(), tensor(&query).leaky_traced()) + bias(0, queries);
    let offset = offset
        .broadcast_like::<_, Axis<2>>(&(hidden, queries, draws))
        .reshape_like(&(hidden, columns));
    let before = product(matrices[1].leaky_trace(), tensor(&draw).leaky_traced())
        + bias(1, columns)
        + offset;
    let activated = before.with_empty_tape().sigmoid() * before;
    let expected = product(matrices[2].leaky_trace(), activated) + bias(2, columns);
    assert_close(&output.matrix().values, &expected.as_vec(), 1e-5);
    let expected = (expected * tensor(&seed)).sum::<(), _>().backward();
    for (index, layer) in layers.into_iter().enumerate() {
        assert_close(&gradient[layer.matrix()], &expected.get(&matrices[index]).as_vec(), 1e-4);
        assert_close(&gradient[layer.bias()], &expected.get(&biases[index]).as_vec(), 1e-4);
    }
}

#[test]
fn gradients_through_pooling_stacked_inputs_and_running_sums_match_finite_differences() {
    let mut rng = Rng::new(2);
    let mut architecture = Architecture::default();
    let encoder = add_layer(&mut architecture, "encoder", &[("row", 3)], 6);
    let trunk = add_layer(&mut architecture, "trunk", &[("pooled", 6), ("flat", 2)], 5);
    let head = add_layer(&mut architecture, "head", &[("draw", 2)], 5);
    let scorer = add_layer(&mut architecture, "scorer", &[("place", 5)], 2);
    let weights = architecture.initial_weights(&mut rng);
    let [rows, flat, draws, places] = [(3, 7), (2, 3), (2, 12), (5, 15)]
        .map(|(rows, columns)| Node::constant(random_matrix(rows, columns, &mut rng)));
    let seed = random_matrix(5, 12, &mut rng);
    let network = |graph: &mut Graph| {
        let encoded = graph.dense(encoder, &[&rows], None, Activation::Silu);
        let pooled = graph.pool(&encoded, 6, vec![0..4, 4..4, 4..7]);
        let context = graph.dense(trunk, &[&pooled, &flat], None, Activation::Silu);
        let factors = graph.dense(head, &[&draws], Some(&context), Activation::Silu);
        let own = graph.dense(scorer, &[&places], None, Activation::None);
        graph.running_scores(&own, &places, &factors, 5)
    };
    let loss = |index: usize, change: f32| {
        let mut weights = weights.clone();
        weights[index] += change;
        let output = network(&mut Graph::forward(&Arc::new(weights)));
        let pairs = output.matrix().values.iter().zip(&seed.values);
        pairs.map(|(value, seed)| f64::from(value * seed)).sum::<f64>()
    };
    let differences: Vec<f32> = (0..weights.len())
        .map(|index| ((loss(index, 0.01) - loss(index, -0.01)) / 0.02) as f32)
        .collect();
    let mut graph = Graph::recorded(&Arc::new(weights.clone()));
    let output = network(&mut graph);
    assert_close(&graph.backward(vec![(output, seed.clone())]), &differences, 1e-3);
}

#[test]
fn silu_matches_its_scalar_twin() {
    let arguments: Vec<f32> = (-2000..=2000).map(|step| step as f32 * 0.05).collect();
    let (mut values, mut gradients) = (arguments.clone(), vec![0.0; arguments.len()]);
    kernels::silu(&mut values, &mut gradients);
    let sigmoid = |x: f32| 1.0 / (1.0 + f64::from(-x).exp()) as f32;
    let expected =
        |twin: &dyn Fn(f32) -> f32| arguments.iter().map(|&x| twin(x)).collect::<Vec<_>>();
    assert_close(&values, &expected(&|x| x * sigmoid(x)), 1e-6);
    assert_close(&gradients, &expected(&|x| sigmoid(x) * (1.0 + x * sigmoid(-x))), 2e-6);
}

#[test]
fn a_copied_layer_ignores_its_new_inputs() {
    let mut rng = Rng::new(3);
    let (mut old, mut new) = (Architecture::default(), Architecture::default());
    let old_layer = add_layer(&mut old, "layer", &[("y", 2)], 4);
    let new_layer = add_layer(&mut new, "layer", &[("theta", 3), ("y", 2)], 4);
    let (old_weights, mut new_weights) =
        (old.initial_weights(&mut rng), new.initial_weights(&mut rng));
    new.copy_matching(&mut new_weights, &old, &old_weights);
    let [theta, y] = [3, 2].map(|rows| Node::constant(random_matrix(rows, 6, &mut rng)));
    let run = |weights: Vec<f32>, layer: Layer, inputs: &[&Node]| {
        Graph::forward(&Arc::new(weights)).dense(layer, inputs, None, Activation::Silu)
    };
    let before = run(old_weights, old_layer, &[&y]);
    let after = run(new_weights, new_layer, &[&theta, &y]);
    assert_close(&after.matrix().values, &before.matrix().values, 1e-6);
}

#[test]
fn adam_finds_a_minimum_and_skips_a_nan() {
    let minimum = [3.0, -1.0];
    let mut weights = Arc::new(vec![0.0; 2]);
    let mut architecture = Architecture::default();
    add_layer(&mut architecture, "line", &[("x", 1)], 1);
    let mut adam = Soap::new(&architecture);
    for step in 0..2000 {
        let slope =
            |index: usize| if step == 100 { f32::NAN } else { weights[index] - minimum[index] };
        let gradient = [slope(0), slope(1)];
        adam.step(&mut weights, [&gradient[..]], 0.05 * (1.0 - f64::from(step) / 2000.0));
    }
    assert_close(&weights, &minimum, 1e-3);
}

#[test]
fn a_head_gives_the_same_outputs_with_and_without_a_gradient() {
    let mut rng = Rng::new(4);
    for _ in 0..200 {
        let [features, hidden, outputs, columns] =
            [120, 40, 30, 70].map(|most| 1 + rng.below(most));
        let mut architecture = Architecture::default();
        let layers = [(features, hidden), (hidden, hidden), (hidden + features, outputs)]
            .map(|(inputs, outputs)| architecture.add_unnamed(inputs, outputs, Init::Random));
        let weights = Arc::new(architecture.initial_weights(&mut rng));
        let inputs = Node::constant(random_matrix(features, columns, &mut rng));
        let offsets =
            [hidden, outputs].map(|rows| Node::constant(random_matrix(rows, 1, &mut rng)));
        let [fused, plain] = [Graph::forward(&weights), Graph::recorded(&weights)]
            .map(|mut graph| graph.skipping_layers(layers, &inputs, offsets.each_ref()));
        assert_close(&fused.matrix().values, &plain.matrix().values, 1e-5);
    }
}
