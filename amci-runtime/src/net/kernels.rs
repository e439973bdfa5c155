//! The inner loops of a dense layer, with vector instructions chosen at run time.

use fearless_simd::prelude::*;
use fearless_simd::{Simd, f32x16};

use crate::math::vector::vectorised;

const LANES: usize = 16;

/// A row of `columns` numbers for each bias: the bias, plus its row of `offsets` stretched to fit.
pub(super) fn starting_sums(biases: &[f32], offsets: Option<&[f32]>, columns: usize) -> Vec<f32> {
    vectorised!(_ => starting_sums_with(biases, offsets, columns))
}

#[inline(always)]
fn starting_sums_with(biases: &[f32], offsets: Option<&[f32]>, columns: usize) -> Vec<f32> {
    // A query's own layers have one column, where the loop below would cost as much as their products.
    if columns == 1 {
        let mut sums = biases.to_vec();
        sums.iter_mut().zip(offsets.unwrap_or_default()).for_each(|(sum, offset)| *sum += offset);
        return sums;
    }
    let mut sums = Vec::with_capacity(biases.len() * columns);
    let count = offsets.map_or(1, |offsets| offsets.len() / biases.len());
    let run = columns / count;
    for (row, &bias) in biases.iter().enumerate() {
        let offsets = offsets.map_or(&[0.0][..], |offsets| &offsets[row * count..][..count]);
        if run == 1 {
            sums.extend(offsets.iter().map(|offset| bias + offset));
        } else if run.is_multiple_of(LANES) {
            for offset in offsets {
                for _ in 0..run / LANES {
                    sums.extend_from_slice(&[bias + offset; LANES]);
                }
            }
        } else {
            offsets.iter().for_each(|offset| sums.resize(sums.len() + run, bias + offset));
        }
    }
    sums
}

/// Replaces each `x` by `x · sigmoid(x)`. Unless `gradients` is empty, it receives the derivatives.
pub(super) fn silu(values: &mut [f32], gradients: &mut [f32]) {
    vectorised!(simd => silu_with(simd, values, gradients));
}

#[inline(always)]
pub(super) fn silu_with<S: Simd>(simd: S, values: &mut [f32], gradients: &mut [f32]) {
    let (chunks, rest) = values.as_chunks_mut::<LANES>();
    let (slope_chunks, slope_rest) = gradients.as_chunks_mut::<LANES>();
    for (index, chunk) in chunks.iter_mut().enumerate() {
        let (value, slope) = silu_and_slope(f32x16::from_slice(simd, chunk));
        value.store_slice(chunk);
        if let Some(slope_chunk) = slope_chunks.get_mut(index) {
            slope.store_slice(slope_chunk);
        }
    }
    if !rest.is_empty() {
        let mut padded = [0.0; LANES];
        padded[..rest.len()].copy_from_slice(rest);
        let (value, slope) = silu_and_slope(f32x16::from_slice(simd, &padded));
        rest.copy_from_slice(&value.as_slice()[..rest.len()]);
        slope_rest.copy_from_slice(&slope.as_slice()[..slope_rest.len()]);
    }
}

#[inline(always)]
fn silu_and_slope<S: Simd>(x: f32x16<S>) -> (f32x16<S>, f32x16<S>) {
    const ROUNDER: f32 = 1.5 * (1 << 23) as f32;
    // Stopping at 25 costs nothing in `f32`, and keeps slow subnormals out of later products.
    let negated = (-x).max(-25.0).min(25.0);
    let shifted = negated.mul_add(std::f32::consts::LOG2_E, ROUNDER);
    let remainder = (shifted - ROUNDER).mul_add(-std::f32::consts::LN_2, negated);
    let mut series = f32x16::splat(x.simd, 1.0 / 720.0);
    for coefficient in [1.0 / 120.0, 1.0 / 24.0, 1.0 / 6.0, 0.5, 1.0, 1.0] {
        series = series.mul_add(remainder, coefficient);
    }
    let power = f32x16::from_bits((shifted.to_bits() + 127) << 23_u32);
    let sigmoid = 1.0 / series.mul_add(power, 1.0);
    let value = x * sigmoid;
    (value, value.mul_add(1.0 - sigmoid, sigmoid))
}

/// Adds the sum of each row of `values` to its place in `sums`.
pub(super) fn add_row_sums(sums: &mut [f32], values: &[f32]) {
    vectorised!(simd => add_row_sums_with(simd, sums, values));
}

#[inline(always)]
fn add_row_sums_with<S: Simd>(simd: S, sums: &mut [f32], values: &[f32]) {
    let run = values.len() / sums.len().max(1);
    for (sum, row) in sums.iter_mut().zip(values.chunks_exact(run.max(1))) {
        let (chunks, rest) = row.as_chunks::<LANES>();
        if !chunks.is_empty() {
            let mut partial = f32x16::splat(simd, 0.0);
            for chunk in chunks {
                partial += f32x16::from_slice(simd, chunk);
            }
            *sum += partial.reduce_sum();
        }
        for value in rest {
            *sum += value;
        }
    }
}
