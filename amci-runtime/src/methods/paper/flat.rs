//! The paper's families, which see a query and its unknowns as two plain vectors.

use super::density::{Density, Scores, graph};
use crate::math::{Rng, quantile, sorted};
use crate::model::{Program, Record, Role, Spec};
use crate::net::{Activation, Architecture, Graph, Init, Layer, Matrix, Node, Weights};

/// A density over standardised unknowns. `context` has a column for each point.
pub(super) trait Flow: Send + Sync {
    /// `ln q` at each point, and its derivatives by the nodes that it was computed from.
    fn score(&self, graph: &mut Graph, context: &Node, points: &[Vec<f64>]) -> Scored;

    fn draw(&self, graph: &mut Graph, context: &Node, rng: &mut Rng) -> Vec<Vec<f64>>;
}

pub(super) type Scored = (Vec<f64>, Vec<(Node, Matrix)>);

/// What a family is built to. `dimensions` counts the unknown numbers.
#[derive(Clone, Copy)]
pub(super) struct Sizes {
    pub inputs: usize,
    pub dimensions: usize,
    pub layers: usize,
    pub width: usize,
}

/// One number of a variable, with its usual centre and spread.
#[derive(Clone, Copy)]
pub(super) struct Column {
    pub id: usize,
    index: usize,
    centre: f64,
    spread: f64,
}

pub(super) struct Flat {
    pub inputs: Vec<Column>,
    pub unknowns: Vec<Column>,
    pub flow: Box<dyn Flow>,
    pub architecture: Architecture,
    pub weights: Weights,
}

/// The columns of some variables of fixed size, in the units of `runs`.
pub(super) fn columns(
    spec: &Spec,
    ids: impl Iterator<Item = usize>,
    runs: &[&Record],
) -> Vec<Column> {
    let column = |id: usize, index: usize| {
        let values = sorted(runs.iter().map(|run| run.numbers(id)[index]));
        let spread = 0.5 * (quantile(&values, 0.84) - quantile(&values, 0.16));
        let spread = if spread.is_normal() { spread } else { 1.0 };
        Column { id, index, centre: quantile(&values, 0.5), spread }
    };
    let size = |id: usize| spec.variables[id].fixed_size().unwrap_or(0);
    ids.flat_map(|id| (0..size(id)).map(move |index| column(id, index))).collect()
}

impl Column {
    pub fn standardise(self, number: f64) -> f64 {
        (number - self.centre) / self.spread
    }

    /// Moves its number by this many spreads.
    pub fn nudge(self, run: &mut Record, distance: f64) {
        run.numbers_mut(self.id)[self.index] += distance * self.spread;
    }

    fn read(self, run: &Record) -> f64 {
        self.standardise(run.numbers(self.id)[self.index])
    }
}

impl Flat {
    /// A missing observation reads as its usual value. One more input is always 1, so that a model
    /// with no inputs has a context too.
    fn context(&self, queries: &[&Record]) -> Node {
        let features = |query: &&Record| {
            let read = |column: &Column| Some(column.read(query)).filter(|x| !x.is_nan());
            let numbers = self.inputs.iter().map(|column| read(column).unwrap_or(0.0) as f32);
            numbers.chain([1.0]).collect::<Vec<_>>()
        };
        let features: Vec<f32> = queries.iter().flat_map(features).collect();
        Node::constant(Matrix::from_columns(self.inputs.len() + 1, queries.len(), &features))
    }
}

impl Density for Flat {
    fn score(&self, _: &Program, runs: &[&Record], coefficients: Option<&[f32]>) -> Scores {
        let point = |run: &&Record| self.unknowns.iter().map(|column| column.read(run)).collect();
        let points: Vec<Vec<f64>> = runs.iter().map(point).collect();
        let mut graph = graph(&self.weights, coefficients);
        let (log_densities, mut gradients) =
            self.flow.score(&mut graph, &self.context(runs), &points);
        let log_volume: f64 = self.unknowns.iter().map(|column| column.spread.ln()).sum();
        let gradient = coefficients.map(|coefficients| {
            gradients
                .iter_mut()
                .for_each(|(_, gradients)| gradients.scale_columns(coefficients, -1.0));
            graph.backward(gradients)
        });
        Scores {
            log_densities: log_densities.iter().map(|log| log - log_volume).collect(),
            gradient,
        }
    }

    fn draw(&self, program: &Program, query: &Record, count: usize, rng: &mut Rng) -> Vec<Record> {
        let context = self.context(&vec![query; count]);
        let run = |point: Vec<f64>| {
            let mut run = query.clone();
            let mut values =
                self.unknowns.iter().zip(point).map(|(at, x)| at.centre + at.spread * x);
            for (id, unknown) in program.spec.with_role(Role::Unknown) {
                let size = unknown.fixed_size().unwrap_or(0);
                run.set(id, &[size], &values.by_ref().take(size).collect::<Vec<_>>());
            }
            run
        };
        let points = self.flow.draw(&mut Graph::forward(&self.weights), &context, rng);
        points.into_iter().map(run).collect()
    }

    fn network(&mut self) -> (&Architecture, &mut Weights) {
        (&self.architecture, &mut self.weights)
    }
}

/// A multilayer perceptron whose outputs start at zero.
pub(super) struct Perceptron {
    hidden: Vec<Layer>,
    output: Layer,
}

impl Perceptron {
    /// `sizes` are those of the input, the hidden layers and the output.
    pub fn new(architecture: &mut Architecture, sizes: &[usize]) -> Self {
        let (&outputs, sizes) = sizes.split_last().expect("there is an output");
        let hidden = |pair: &[usize]| architecture.add_unnamed(pair[0], pair[1], Init::Random);
        Self {
            hidden: sizes.windows(2).map(hidden).collect(),
            output: architecture.add_unnamed(sizes[sizes.len() - 1], outputs, Init::Zero),
        }
    }

    /// The output, and the same as a list for each column.
    pub fn run(&self, graph: &mut Graph, input: &Node) -> (Node, Vec<Vec<f64>>) {
        let step = |node, &layer| graph.dense(layer, &[&node], None, Activation::Silu);
        let hidden = self.hidden.iter().fold(input.clone(), step);
        let output = graph.dense(self.output, &[&hidden], None, Activation::None);
        let matrix = output.matrix();
        let column = |at| (0..matrix.rows()).map(|row| f64::from(matrix.row(row)[at])).collect();
        let columns = (0..matrix.columns()).map(column).collect();
        (output, columns)
    }

    /// For a family that gives one point's `ln q`, and its derivatives by the outputs.
    pub fn score(
        &self,
        graph: &mut Graph,
        context: &Node,
        points: &[Vec<f64>],
        score: impl Fn(&[f64], &[f64]) -> (f64, Vec<f64>),
    ) -> Scored {
        let (node, outputs) = self.run(graph, context);
        let (log_densities, gradients): (Vec<f64>, Vec<Vec<f64>>) =
            outputs.iter().zip(points).map(|(outputs, point)| score(outputs, point)).unzip();
        let gradients: Vec<f32> = gradients.iter().flatten().map(|&slope| slope as f32).collect();
        let gradients = Matrix::from_columns(self.output.outputs, points.len(), &gradients);
        (log_densities, vec![(node, gradients)])
    }
}
