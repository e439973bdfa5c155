//! Fused operations, recorded on dfdx's tape when gradients are wanted.

use std::ops::Range;
use std::sync::Arc;

use dfdx::shapes::Rank0;
use dfdx::tensor::{
    Cpu, CpuError, Gradients, OwnedTape, PutTape, Tape, Tensor, TensorFromVec, ZerosTensor,
};
use dfdx::tensor_ops::Backward;

use super::kernels::{add_row_sums, silu, starting_sums};
use super::product::{View, add_product};
use super::{Layer, Matrix, Weights};

/// An empty tensor that names a value on the tape. dfdx cannot lend a tensor's numbers as a slice, so they stay in
/// a [`Matrix`], and the gradient under this name is sized by whoever first writes it.
type Handle = Tensor<(usize,), f32, Cpu>;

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
    fn add_gradient(
        &self,
        gradients: &mut Gradients<f32, Cpu>,
        add: impl FnOnce(&mut [f32]),
    ) -> Result<(), CpuError> {
        if let Some(handle) = &self.handle {
            add(sized_gradient(gradients, handle, self.matrix.values.len())?);
        }
        Ok(())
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
        let backward = DenseBackward {
            layer,
            weights: Arc::clone(&self.weights),
            weights_handle: recording.weights.clone(),
            inputs: inputs.iter().map(|&input| input.clone()).collect(),
            offset: offset.cloned(),
            derivatives,
        };
        recording.record(output, |gradients, gradient| backward.run(gradients, gradient))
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
            })
        })
    }

    /// `(input − shift) / scale` for one feature. `placement` holds the shift and the log of the scale.
    pub fn standardise(&mut self, input: &Node, placement: &Node) -> Node {
        let (values, shifts) = (input.matrix.row(0), placement.matrix.row(0));
        let derivatives: Vec<f32> =
            placement.matrix.row(1).iter().map(|log| (-log).exp()).collect();
        let scores: Vec<f32> =
            (0..derivatives.len()).map(|at| (values[at] - shifts[at]) * derivatives[at]).collect();
        let output = Matrix { columns: scores.len(), values: scores.clone() };
        let Some(recording) = &mut self.recording else {
            return Node::constant(output);
        };
        let (input, placement) = (input.clone(), placement.clone());
        recording.record(output, move |gradients, gradient| {
            let add = |sums: &mut [f32], factors: &[f32], sign: f32| {
                let terms = gradient.iter().zip(factors).map(|(by, factor)| sign * by * factor);
                sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum += term);
            };
            input.add_gradient(gradients, |sums| add(sums, &derivatives, 1.0))?;
            placement.add_gradient(gradients, |sums| {
                let (by_shift, by_log_scale) = sums.split_at_mut(derivatives.len());
                add(by_shift, &derivatives, -1.0);
                add(by_log_scale, &scores, -1.0);
            })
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
            inputs.iter().zip(backward(&Matrix { columns, values })).try_for_each(|(input, own)| {
                input.add_gradient(gradients, |sums| add_row_sums(sums, &own.values))
            })
        })
    }

    /// The gradient of a loss by the weights, given its gradient by each of some nodes.
    pub fn backward(self, seeds: Vec<(Node, Matrix)>) -> Vec<f32> {
        let Recording { device, mut tape, weights } =
            self.recording.expect("only a recorded pass is differentiated");
        tape.add_backward_op(move |gradients| {
            seeds.into_iter().try_for_each(|(node, seed)| {
                node.add_gradient(gradients, |gradient| add_row_sums(gradient, &seed.values))
            })
        });
        let loss: Tensor<Rank0, f32, Cpu> = device.zeros();
        let mut gradients = loss.put_tape(tape).backward();
        let gradient = sized_gradient(&mut gradients, &weights, self.weights.len());
        std::mem::take(gradient.expect("an empty tensor needs no memory"))
    }
}

impl Recording {
    /// Gives `output` a name on the tape. `backward` gets its gradient, unless nothing used it.
    fn record(
        &mut self,
        output: Matrix,
        backward: impl FnOnce(&mut Gradients<f32, Cpu>, Vec<f32>) -> Result<(), CpuError> + 'static,
    ) -> Node {
        let handle = new_handle(&self.device);
        let node = Node { matrix: Arc::new(output), handle: Some(handle.clone()) };
        self.tape.add_backward_op(move |gradients| {
            let gradient = std::mem::take(&mut **gradients.get_or_alloc_mut(&handle)?);
            if gradient.is_empty() { Ok(()) } else { backward(gradients, gradient) }
        });
        node
    }
}

struct DenseBackward {
    layer: Layer,
    weights: Weights,
    weights_handle: Handle,
    inputs: Vec<Node>,
    offset: Option<Node>,
    /// The activation's derivatives. Empty if there is none.
    derivatives: Vec<f32>,
}

impl DenseBackward {
    fn run(
        self,
        gradients: &mut Gradients<f32, Cpu>,
        mut gradient: Vec<f32>,
    ) -> Result<(), CpuError> {
        let layer = self.layer;
        gradient.iter_mut().zip(&self.derivatives).for_each(|(value, slope)| *value *= slope);
        let columns = gradient.len() / layer.outputs;
        let upstream = View::new(&gradient, layer.outputs, columns, columns);
        let mut first = 0;
        for input in &self.inputs {
            let block = weight_block(&self.weights, layer, first..first + input.matrix.rows());
            input.add_gradient(gradients, |sum| {
                add_product(sum, columns, block.transposed(), upstream)
            })?;
            let by_weight = sized_gradient(gradients, &self.weights_handle, self.weights.len())?;
            add_product(
                &mut by_weight[layer.matrix()][first..],
                layer.inputs,
                upstream,
                input.view().transposed(),
            );
            first += input.matrix.rows();
        }
        let by_weight = sized_gradient(gradients, &self.weights_handle, self.weights.len())?;
        add_row_sums(&mut by_weight[layer.bias()], &gradient);
        match &self.offset {
            Some(offset) => offset.add_gradient(gradients, |sums| add_row_sums(sums, &gradient)),
            None => Ok(()),
        }
    }
}

/// The columns of a layer's matrix that read `inputs`.
fn weight_block(weights: &[f32], layer: Layer, inputs: Range<usize>) -> View<'_> {
    View::new(&weights[layer.matrix()][inputs.start..], layer.outputs, inputs.len(), layer.inputs)
}

fn new_handle(device: &Cpu) -> Handle {
    device.tensor_from_vec(Vec::new(), (0,))
}

fn sized_gradient<'a>(
    gradients: &'a mut Gradients<f32, Cpu>,
    handle: &Handle,
    len: usize,
) -> Result<&'a mut Vec<f32>, CpuError> {
    let gradient = gradients.get_or_alloc_mut(handle)?;
    gradient.resize(len, 0.0);
    Ok(gradient)
}
