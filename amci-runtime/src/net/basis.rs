//! The principal axes of one layer's gradients.
//!
//! Adam scales each weight on its own, but a layer's inputs are strongly correlated, and so are its
//! outputs. Along these axes they are not, and Adam reaches a far closer fit in the same steps.
//! This is SOAP (Vyas and others, 2024).

use super::Layer;
use super::product::{View, add_product};
use crate::math::vector::vectorised;

/// The share of the gradients' second moments that survives each new sample.
const MEMORY: f32 = 0.97;

/// A layer's numbers are seen as a matrix, with a row for each output and the bias in the last column.
pub(super) struct Basis {
    layer: Layer,
    outputs: Option<Axes>,
    inputs: Option<Axes>,
    scratch: Vec<f32>,
}

struct Axes {
    size: usize,
    moments: Vec<f32>,
    /// One axis in each row.
    directions: Vec<f32>,
}

impl Basis {
    /// A side that is longer than `max_side` keeps its own axes.
    pub fn new(layer: Layer, max_side: usize) -> Self {
        let axes = |size: usize| (size <= max_side).then(|| Axes::new(size));
        let scratch = vec![0.0; layer.size()];
        Self { layer, outputs: axes(layer.outputs), inputs: axes(layer.inputs + 1), scratch }
    }

    pub fn size(&self) -> usize {
        self.layer.size()
    }

    /// Moves each bias from the end of the layer's numbers to the end of its row.
    pub fn interleave(&mut self, numbers: &mut [f32]) {
        let inputs = self.layer.inputs;
        self.scratch.copy_from_slice(numbers);
        let (matrix, biases) = self.scratch.split_at(inputs * self.layer.outputs);
        for (output, row) in numbers.chunks_exact_mut(inputs + 1).enumerate() {
            row[..inputs].copy_from_slice(&matrix[output * inputs..][..inputs]);
            row[inputs] = biases[output];
        }
    }

    /// Adds an interleaved step to the layer's weights.
    pub fn add(&self, step: &[f32], weights: &mut [f32]) {
        let inputs = self.layer.inputs;
        let (matrix, biases) = weights.split_at_mut(inputs * self.layer.outputs);
        for (output, row) in step.chunks_exact(inputs + 1).enumerate() {
            let weights = &mut matrix[output * inputs..][..inputs];
            weights.iter_mut().zip(row).for_each(|(weight, step)| *weight += step);
            biases[output] += row[inputs];
        }
    }

    pub fn observe(&mut self, gradient: &[f32]) {
        let columns = self.layer.inputs + 1;
        let gradient = View::new(gradient, self.layer.outputs, columns, columns);
        for (axes, rows) in
            [(&mut self.outputs, gradient), (&mut self.inputs, gradient.transposed())]
        {
            if let Some(Axes { size, moments, .. }) = axes {
                // The floor keeps the moments of unused inputs from turning subnormal and slow.
                moments.iter_mut().for_each(|moment| *moment = *moment * MEMORY + 1e-25);
                add_product(moments, *size, rows, rows.transposed());
            }
        }
    }

    /// Turns the axes towards those of the gradients seen lately.
    pub fn refresh(&mut self) {
        self.outputs.iter_mut().chain(&mut self.inputs).for_each(Axes::refresh);
    }

    pub fn turn_to_axes(&mut self, numbers: &mut [f32]) {
        self.turn(numbers, |directions| directions);
    }

    pub fn turn_to_weights(&mut self, numbers: &mut [f32]) {
        self.turn(numbers, |directions| directions.transposed());
    }

    fn turn(&mut self, numbers: &mut [f32], orient: fn(View<'_>) -> View<'_>) {
        let (rows, columns) = (self.layer.outputs, self.layer.inputs + 1);
        for (axes, is_left) in [(&self.outputs, true), (&self.inputs, false)] {
            let Some(axes) = axes else { continue };
            self.scratch.copy_from_slice(numbers);
            numbers.fill(0.0);
            let matrix = View::new(&self.scratch, rows, columns, columns);
            let turn = orient(axes.view(&axes.directions));
            let [left, right] = if is_left { [turn, matrix] } else { [matrix, turn.transposed()] };
            add_product(numbers, columns, left, right);
        }
    }
}

impl Axes {
    fn new(size: usize) -> Self {
        let directions = (0..size * size).map(|at| f32::from(at % (size + 1) == 0)).collect();
        Self { size, moments: vec![0.0; size * size], directions }
    }

    fn view<'a>(&self, square: &'a [f32]) -> View<'a> {
        View::new(square, self.size, self.size, self.size)
    }

    /// One step of orthogonal iteration.
    fn refresh(&mut self) {
        let trace: f32 = self.moments.iter().step_by(self.size + 1).sum();
        if !(1e-18..1e18).contains(&trace) {
            return;
        }
        // A little of the old axes keeps those that no gradient has touched.
        let mut turned: Vec<f32> = self.directions.iter().map(|old| old * trace * 1e-6).collect();
        add_product(&mut turned, self.size, self.view(&self.directions), self.view(&self.moments));
        let mut rows: Vec<f64> = turned.into_iter().map(f64::from).collect();
        if !vectorised!(_ => orthonormalise(&mut rows, self.size)) {
            return;
        }
        let rounded = |value: f64| if value.abs() < 1e-9 { 0.0 } else { value as f32 };
        self.directions = rows.into_iter().map(rounded).collect();
    }
}

/// Gram–Schmidt on the rows of a square matrix. Returns whether they were independent.
#[inline(always)]
fn orthonormalise(rows: &mut [f64], size: usize) -> bool {
    for first in (0..rows.len()).step_by(size) {
        let (axis, later) = rows[first..].split_at_mut(size);
        let length = dot(axis, axis).sqrt();
        if !length.is_normal() {
            return false;
        }
        axis.iter_mut().for_each(|value| *value /= length);
        for other in later.chunks_exact_mut(size) {
            let overlap = dot(axis, other);
            other.iter_mut().zip(&*axis).for_each(|(value, axis)| *value -= overlap * axis);
        }
    }
    true
}

#[inline(always)]
fn dot(left: &[f64], right: &[f64]) -> f64 {
    // Separate partial sums let the loop vectorise.
    let ((lefts, left_rest), (rights, right_rest)) =
        (left.as_chunks::<8>(), right.as_chunks::<8>());
    let mut partial = [0.0; 8];
    for (left, right) in lefts.iter().zip(rights) {
        partial = std::array::from_fn(|lane| partial[lane] + left[lane] * right[lane]);
    }
    let rest = left_rest.iter().zip(right_rest).map(|(left, right)| left * right);
    partial.into_iter().chain(rest).sum()
}
