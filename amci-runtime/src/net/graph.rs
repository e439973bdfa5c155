//! Fused operations, recorded on dfdx's tape when gradients are wanted.

use std::ops::Range;
use std::sync::Arc;

use dfdx::shapes::Rank0;
use dfdx::tensor::{Cpu, OwnedTape, PutTape, Tape, Tensor, TensorFromVec, ZerosTensor};
use dfdx::tensor_ops::Backward;

use super::kernels::{add_row_sums, silu, starting_sums};
use super::product::{View, add_product};
use super::{Layer, Matrix, Weights, fused};

/// An empty tensor that names a value on the tape. dfdx cannot lend a tensor's numbers as a slice, so they stay in
/// a [`Matrix`], and the gradient under this name is sized by whoever first writes it.
type Handle = Tensor<(usize,), f32, Cpu>;
type Gradients = dfdx::tensor::Gradients<f32, Cpu>;

/// One pass through a network.
pub(crate) struct Graph {
    weights: Weights,
    recording: Option<Recording>,
}

struct Recording {
    device: Cpu,
    tape: OwnedTape<f32, Cpu>,
    weights: Handle,
}

/// A value in a pass.
#[derive(Clone)]
pub(crate) struct Node {
    matrix: Arc<Matrix>,
    /// Present if a gradient flows back through the value.
    handle: Option<Handle>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Activation {
    None,
    Silu,
}

impl Node {
    /// An input: no gradient flows into it.
    pub fn constant(matrix: Matrix) -> Self {
        Self { matrix: Arc::new(matrix), handle: None }
    }

    pub fn matrix(&self) -> &Matrix {
        &self.matrix
    }

    fn view(&self) -> View<'_> {
        let Matrix { columns, values } = &*self.matrix;
        View::new(values, self.matrix.rows(), *columns, *columns)
    }

    /// Lets `add` add to this value's gradient, if it has one.
    fn add_gradient(&self, gradients: &mut Gradients, add: impl FnOnce(&mut [f32])) {
        if let Some(handle) = &self.handle {
            add(gradient_of(gradients, handle, self.matrix.values.len()));
        }
    }
}

impl Graph {
    /// A pass that only computes values.
    pub fn forward(weights: &Weights) -> Self {
        Self { weights: Arc::clone(weights), recording: None }
    }

    /// A pass that can be differentiated.
    pub fn recorded(weights: &Weights) -> Self {
        let device = Cpu::default();
        let recording =
            Recording { weights: new_handle(&device), device, tape: OwnedTape::default() };
        Self { weights: Arc::clone(weights), recording: Some(recording) }
    }

    pub fn is_recorded(&self) -> bool {
        self.recording.is_some()
    }

    /// `activation(W · inputs + bias + offset)`, where `inputs` are stacked. `offset` may have fewer
    /// columns than they do: each then serves a run of them, as a query serves its draws.
    pub fn dense(
        &mut self,
        layer: Layer,
        inputs: &[&Node],
        offset: Option<&Node>,
        activation: Activation,
    ) -> Node {
        let columns = inputs[0].matrix.columns;
        let offsets = offset.map(|offset| &offset.matrix.values[..]);
        let mut values = starting_sums(&self.weights[layer.bias()], offsets, columns);
        let mut first = 0;
        for input in inputs {
            let block = weight_block(&self.weights, layer, first..first + input.matrix.rows());
            add_product(&mut values, columns, block, input.view());
            first += input.matrix.rows();
        }
        assert!(columns == 0 || first == layer.inputs, "a layer's inputs must match its size");
        let mut derivatives = Vec::new();
        if activation == Activation::Silu {
            derivatives.resize(if self.is_recorded() { values.len() } else { 0 }, 0.0);
            silu(&mut values, &mut derivatives);
        }
        let output = Matrix { columns, values };
        let Some(recording) = &mut self.recording else {
            return Node::constant(output);
        };
        let (weights, handle) = (Arc::clone(&self.weights), recording.weights.clone());
        let inputs: Vec<Node> = inputs.iter().map(|&input| input.clone()).collect();
        let offset = offset.cloned();
        recording.record(output, move |gradients, mut gradient| {
            // With no activation there are no derivatives, and the gradient passes unchanged.
            gradient.iter_mut().zip(&derivatives).for_each(|(value, slope)| *value *= slope);
            let upstream = View::new(&gradient, layer.outputs, columns, columns);
            let mut first = 0;
            for input in &inputs {
                let block = weight_block(&weights, layer, first..first + input.matrix.rows());
                let (block, items) = (block.transposed(), input.view().transposed());
                input.add_gradient(gradients, |sum| add_product(sum, columns, block, upstream));
                let by_weight = gradient_of(gradients, &handle, weights.len());
                add_product(&mut by_weight[layer.matrix()][first..], layer.inputs, upstream, items);
                first += input.matrix.rows();
            }
            let by_weight = gradient_of(gradients, &handle, weights.len());
            add_row_sums(&mut by_weight[layer.bias()], &gradient);
            if let Some(offset) = &offset {
                offset.add_gradient(gradients, |sums| add_row_sums(sums, &gradient));
            }
        })
    }

    /// Two hidden layers, and a last one that reads the second of them and `inputs` too. The first and the
    /// last get `offsets`, as in [`Self::dense`].
    pub fn skipping_layers(
        &mut self,
        layers: [Layer; 3],
        inputs: &Node,
        [to_first, to_last]: [&Node; 2],
    ) -> Node {
        if !self.is_recorded() && to_first.matrix.columns == 1 && inputs.matrix.columns > 1 {
            let offsets = [to_first, to_last].map(|offset| &offset.matrix.values[..]);
            return Node::constant(fused::skipping_layers(
                &self.weights,
                layers,
                &inputs.matrix,
                offsets,
            ));
        }
        let [first, second, last] = layers;
        let hidden = self.dense(first, &[inputs], Some(to_first), Activation::Silu);
        let hidden = self.dense(second, &[&hidden], None, Activation::Silu);
        self.dense(last, &[&hidden, inputs], Some(to_last), Activation::None)
    }

    /// The mean of each range of columns. An empty range gives zeros.
    pub fn pool(&mut self, input: &Node, rows: usize, ranges: Vec<Range<usize>>) -> Node {
        let mut output = Matrix::zeros(rows, ranges.len());
        for row in 0..input.matrix.rows() {
            for (mean, range) in output.row_mut(row).iter_mut().zip(&ranges) {
                *mean = input.matrix.row(row)[range.clone()].iter().sum::<f32>()
                    / range.len().max(1) as f32;
            }
        }
        let Some(recording) = &mut self.recording else {
            return Node::constant(output);
        };
        let input = input.clone();
        recording.record(output, move |gradients, gradient| {
            input.add_gradient(gradients, |input_gradient| {
                let rows = input_gradient.chunks_exact_mut(input.matrix.columns.max(1));
                for (row, means) in rows.zip(gradient.chunks_exact(ranges.len())) {
                    for (range, mean) in ranges.iter().zip(means) {
                        let share = mean / range.len().max(1) as f32;
                        row[range.clone()].iter_mut().for_each(|value| *value += share);
                    }
                }
            });
        })
    }

    /// `(input − shift) / scale` for one feature. `placement` holds the shift and the log of the scale.
    pub fn standardise(&mut self, input: &Node, placement: &Node) -> Node {
        let (values, shifts) = (input.matrix.row(0), placement.matrix.row(0));
        let derivatives: Vec<f32> =
            placement.matrix.row(1).iter().map(|log| (-log).exp()).collect();
        let scores: Vec<f32> =
            (0..derivatives.len()).map(|at| (values[at] - shifts[at]) * derivatives[at]).collect();
        let columns = scores.len();
        let output = Matrix { columns, values: scores.clone() };
        self.operation(output, [input, placement], move |by_score| {
            let times = |factors: &[f32], sign: f32| -> Vec<f32> {
                by_score.values.iter().zip(factors).map(|(by, factor)| sign * by * factor).collect()
            };
            let by_placement = [times(&derivatives, -1.0), times(&scores, -1.0)].concat();
            [times(&derivatives, 1.0), by_placement].map(|values| Matrix { columns, values })
        })
    }

    /// Records an `output` of `inputs`. `backward` turns its gradient into theirs.
    pub fn operation<const N: usize>(
        &mut self,
        output: Matrix,
        inputs: [&Node; N],
        backward: impl FnOnce(&Matrix) -> [Matrix; N] + 'static,
    ) -> Node {
        let Some(recording) = &mut self.recording else {
            return Node::constant(output);
        };
        let (inputs, columns) = (inputs.map(Node::clone), output.columns);
        recording.record(output, move |gradients, values| {
            for (input, own) in inputs.iter().zip(backward(&Matrix { columns, values })) {
                input.add_gradient(gradients, |sums| add_row_sums(sums, &own.values));
            }
        })
    }

    /// The gradient of a loss by the weights, given its gradient by each of some nodes.
    pub fn backward(self, seeds: Vec<(Node, Matrix)>) -> Vec<f32> {
        let Recording { device, mut tape, weights } =
            self.recording.expect("only a recorded pass is differentiated");
        tape.add_backward_op(move |gradients| {
            for (node, seed) in seeds {
                node.add_gradient(gradients, |gradient| add_row_sums(gradient, &seed.values));
            }
            Ok(())
        });
        let loss: Tensor<Rank0, f32, Cpu> = device.zeros();
        let mut gradients = loss.put_tape(tape).backward();
        std::mem::take(gradient_of(&mut gradients, &weights, self.weights.len()))
    }
}

impl Recording {
    /// Gives `output` a name on the tape. `backward` gets its gradient, unless nothing used it.
    fn record(
        &mut self,
        output: Matrix,
        backward: impl FnOnce(&mut Gradients, Vec<f32>) + 'static,
    ) -> Node {
        let handle = new_handle(&self.device);
        let node = Node { matrix: Arc::new(output), handle: Some(handle.clone()) };
        self.tape.add_backward_op(move |gradients| {
            let gradient = std::mem::take(&mut **gradients.get_or_alloc_mut(&handle)?);
            if !gradient.is_empty() {
                backward(gradients, gradient);
            }
            Ok(())
        });
        node
    }
}

/// The columns of a layer's matrix that read `inputs`.
fn weight_block(weights: &[f32], layer: Layer, inputs: Range<usize>) -> View<'_> {
    View::new(&weights[layer.matrix()][inputs.start..], layer.outputs, inputs.len(), layer.inputs)
}

fn new_handle(device: &Cpu) -> Handle {
    device.tensor_from_vec(Vec::new(), (0,))
}

/// The gradient under a name, with `len` zeros if nothing has written it yet.
fn gradient_of<'a>(gradients: &'a mut Gradients, handle: &Handle, len: usize) -> &'a mut Vec<f32> {
    let gradient = gradients.get_or_alloc_mut(handle).expect("an empty tensor needs no memory");
    gradient.resize(len, 0.0);
    gradient
}
