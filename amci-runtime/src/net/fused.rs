//! Runs a head's three layers at once, where no gradient is wanted.
//!
//! A few columns at a time go through all of them, so that hidden units never leave the fastest cache.

use fearless_simd::Simd;
use fearless_simd::prelude::*;

use super::kernels::silu_with;
use super::product::{View, add_panel_product, tile_rows};
use super::{Layer, Matrix};
use crate::math::vector::vectorised;

/// The output of `last`, which reads the second hidden layer and then `inputs`. `offsets` are added to the
/// sums of `first` and of `last`, alike in every column.
pub(super) fn skipping_layers(
    weights: &[f32],
    layers: [Layer; 3],
    inputs: &Matrix,
    offsets: [&[f32]; 2],
) -> Matrix {
    let [first, second, last] = layers;
    let mut starts = Vec::with_capacity(first.outputs + last.outputs);
    for (layer, offsets) in [first, last].into_iter().zip(offsets) {
        starts
            .extend(weights[layer.bias()].iter().zip(offsets).map(|(bias, offset)| bias + offset));
    }
    let starts = [&starts[..first.outputs], &weights[second.bias()], &starts[first.outputs..]];
    let matrices =
        layers.map(|it| View::new(&weights[it.matrix()], it.outputs, it.inputs, it.inputs));
    let mut outputs = Matrix::zeros(last.outputs, inputs.columns);
    vectorised!(simd => run(simd, matrices, starts, inputs, &mut outputs));
    outputs
}

#[inline(always)]
fn run<S: Simd>(
    simd: S,
    matrices: [View<'_>; 3],
    starts: [&[f32]; 3],
    inputs: &Matrix,
    outputs: &mut Matrix,
) {
    let (full, columns) = (2 * S::f32s::LEN, inputs.columns);
    // Panels, in this order so that what each layer reads is contiguous: outputs, hidden layers and inputs.
    let [first, second, last] = starts.map(|starts| starts.len() * full);
    let size = last + first + second + inputs.rows() * full;
    let mut buffer = vec![0.0; size + full];
    let aligned = buffer.as_ptr().align_offset(size_of::<S::f32s>()).min(full);
    let panels = &mut buffer[aligned..][..size];
    let (hidden, given) = (last + first, last + first + second);
    // For each layer: where it writes, and what it reads.
    let places = [(last, given..size), (hidden, last..hidden), (0, hidden..size)];
    for column in (0..columns).step_by(full) {
        let width = full.min(columns - column);
        for (row, packed) in panels[given..].chunks_exact_mut(full).enumerate() {
            copy(packed, &inputs.row(row)[column..], width, full);
        }
        for (layer, (written, read)) in places.iter().enumerate() {
            let (starts, sums) = (starts[layer], *written..written + starts[layer].len() * full);
            let Ok([sums, panel]) = panels.get_disjoint_mut([sums, read.clone()]) else {
                unreachable!()
            };
            let mut row = 0;
            while row < starts.len() {
                row += match tile_rows(starts.len() - row) {
                    6 => write_rows::<S, 6>(simd, matrices[layer], row, starts, panel, sums),
                    4 => write_rows::<S, 4>(simd, matrices[layer], row, starts, panel, sums),
                    _ => write_rows::<S, 1>(simd, matrices[layer], row, starts, panel, sums),
                };
            }
            if layer < 2 {
                silu_with(simd, sums, &mut []);
            }
        }
        for (row, packed) in panels[..last].chunks_exact(full).enumerate() {
            copy(&mut outputs.row_mut(row)[column..], packed, width, full);
        }
    }
}

/// A full width is a constant, and so needs no call.
#[inline(always)]
fn copy(to: &mut [f32], from: &[f32], width: usize, full: usize) {
    if width == full {
        to[..full].copy_from_slice(&from[..full]);
    } else {
        to.iter_mut().zip(from).take(width).for_each(|(to, from)| *to = *from);
    }
}

/// Writes `ROWS` rows of a layer's sums, from `row`. Returns `ROWS`.
#[inline(always)]
fn write_rows<S: Simd, const ROWS: usize>(
    simd: S,
    matrix: View<'_>,
    row: usize,
    starts: &[f32],
    panel: &[f32],
    sums: &mut [f32],
) -> usize {
    let (lanes, mut totals) = (S::f32s::LEN, [[S::f32s::splat(simd, 0.0); 2]; ROWS]);
    for (total, &start) in totals.iter_mut().zip(&starts[row..][..ROWS]) {
        *total = [S::f32s::splat(simd, start); 2];
    }
    let totals = add_panel_product(simd, totals, matrix, [row, 0], panel);
    let sums = sums[2 * lanes * row..][..2 * lanes * ROWS].chunks_exact_mut(lanes);
    for (sum, total) in sums.zip(totals.as_flattened()) {
        total.store_slice(sum);
    }
    ROWS
}
