//! Matrix products for wide batches through narrow layers.
//!
//! The `gemm` crate is built for large operands. On 64 × 64 layers and batches of 256, the two kernels
//! here measure over twice as fast with AVX2.

use std::cell::RefCell;

use fearless_simd::prelude::*;
use fearless_simd::{Simd, f32x8};

use crate::math::vector::vectorised;

/// The shortest dot products that repay summing across a vector's lanes.
const MIN_DOT_DEPTH: usize = 128;
/// The rows of a packed panel, and the most numbers that two vectors can hold.
const PANEL_DEPTH: usize = 96;
const MAX_PANEL_WIDTH: usize = 32;

type Panel = [f32; PANEL_DEPTH * MAX_PANEL_WIDTH];

thread_local! {
    /// Clearing a new one would cost more than a small product does.
    static PANEL: RefCell<Panel> = const { RefCell::new([0.0; PANEL_DEPTH * MAX_PANEL_WIDTH]) };
}

/// A matrix inside a slice.
#[derive(Clone, Copy)]
pub(super) struct View<'a> {
    values: &'a [f32],
    rows: usize,
    columns: usize,
    row_stride: usize,
    column_stride: usize,
}

impl<'a> View<'a> {
    /// Rows that start `row_stride` apart.
    pub fn new(values: &'a [f32], rows: usize, columns: usize, row_stride: usize) -> Self {
        assert!(rows == 0 || (rows - 1) * row_stride + columns <= values.len());
        Self { values, rows, columns, row_stride, column_stride: 1 }
    }

    pub fn transposed(self) -> Self {
        Self {
            rows: self.columns,
            columns: self.rows,
            row_stride: self.column_stride,
            column_stride: self.row_stride,
            ..self
        }
    }

    /// One row of a view whose rows are contiguous.
    #[inline(always)]
    fn row(self, row: usize) -> &'a [f32] {
        &self.values[row * self.row_stride..][..self.columns]
    }
}

/// Adds `left × right` to the matrix in `sum`, whose rows start `row_stride` apart.
pub(super) fn add_product(sum: &mut [f32], row_stride: usize, left: View<'_>, right: View<'_>) {
    let (rows, depth, columns) = (left.rows, left.columns, right.columns);
    if rows == 0 || depth == 0 || columns == 0 {
        return;
    }
    assert!(
        depth == right.rows
            && columns <= row_stride
            && (rows - 1) * row_stride + columns <= sum.len()
    );
    let has_rows = left.column_stride == 1 && right.row_stride == 1;
    let other = right.transposed();
    if has_rows && columns == 1 {
        vectorised!(simd => by_vector(simd, sum, row_stride, left, other.row(0)));
    } else if has_rows && depth >= MIN_DOT_DEPTH {
        vectorised!(simd => by_dots::<_, 3, 4>(simd, sum, row_stride, left, other));
    } else {
        PANEL.with_borrow_mut(|buffer| {
            vectorised!(simd => by_panels(simd, sum, row_stride, left, right, buffer));
        });
    }
}

/// Multiplies a square layer by a batch each time it is called, to show the kernel's peak speed.
pub(crate) fn repeat_product(width: usize, batch: usize) -> impl FnMut() {
    let (numbers, mut sum) = (vec![1e-3; width * width.max(batch)], vec![0.0; width * batch]);
    move || {
        let [left, right] =
            [width, batch].map(|columns| View::new(&numbers, width, columns, columns));
        add_product(std::hint::black_box(&mut sum), batch, left, right);
    }
}

/// Packs two vectors' worth of the columns of `right` at a time.
#[inline(always)]
fn by_panels<S: Simd>(
    simd: S,
    sum: &mut [f32],
    stride: usize,
    left: View<'_>,
    right: View<'_>,
    buffer: &mut Panel,
) {
    let full = 2 * S::f32s::LEN;
    for first in (0..right.rows).step_by(PANEL_DEPTH) {
        let panel = &mut buffer[..(right.rows - first).min(PANEL_DEPTH) * full];
        for column in (0..right.columns).step_by(full) {
            let width = full.min(right.columns - column);
            for (offset, packed) in panel.chunks_exact_mut(full).enumerate() {
                let start = (first + offset) * right.row_stride + column * right.column_stride;
                let source = &right.values[start..];
                if right.column_stride == 1 && width == full {
                    packed.copy_from_slice(&source[..full]);
                } else {
                    for (index, number) in packed[..width].iter_mut().enumerate() {
                        *number = source[index * right.column_stride];
                    }
                }
            }
            let mut row = 0;
            while row < left.rows {
                let tile = Tile { sum: &mut sum[row * stride + column..], stride, width };
                row += match tile_rows(left.rows - row) {
                    6 => tile.add_panel::<S, 6>(simd, left, [row, first], panel),
                    4 => tile.add_panel::<S, 4>(simd, left, [row, first], panel),
                    _ => tile.add_panel::<S, 1>(simd, left, [row, first], panel),
                };
            }
        }
    }
}

/// How many of the rows that are `left` to take at once. Six fill the registers, but eight are quicker as two fours.
#[inline(always)]
pub(super) fn tile_rows(left: usize) -> usize {
    match left {
        6 | 7 | 9.. => 6,
        4.. => 4,
        _ => 1,
    }
}

/// The corner of `sum` that one pass over the registers adds to.
struct Tile<'a> {
    sum: &'a mut [f32],
    stride: usize,
    width: usize,
}

impl Tile<'_> {
    /// Multiplies `ROWS` rows of `left`, from `[row, column]`, by the panel. Returns `ROWS`.
    #[inline(always)]
    fn add_panel<S: Simd, const ROWS: usize>(
        self,
        simd: S,
        left: View<'_>,
        [row, column]: [usize; 2],
        panel: &[f32],
    ) -> usize {
        let lanes = S::f32s::LEN;
        let zeros = [[S::f32s::splat(simd, 0.0); 2]; ROWS];
        let totals = add_panel_product(simd, zeros, left, [row, column], panel);
        for (offset, total) in totals.into_iter().enumerate() {
            let sum = &mut self.sum[offset * self.stride..][..self.width];
            if self.width == 2 * lanes {
                let (low, high) = sum.split_at_mut(lanes);
                (S::f32s::from_slice(simd, low) + total[0]).store_slice(low);
                (S::f32s::from_slice(simd, high) + total[1]).store_slice(high);
            } else {
                let mut numbers = [0.0; MAX_PANEL_WIDTH];
                total[0].store_slice(&mut numbers[..lanes]);
                total[1].store_slice(&mut numbers[lanes..2 * lanes]);
                sum.iter_mut().zip(numbers).for_each(|(sum, number)| *sum += number);
            }
        }
        ROWS
    }
}

/// Adds `ROWS` rows of `left`, from `[row, column]`, times a panel whose rows are two vectors long.
#[inline(always)]
pub(super) fn add_panel_product<S: Simd, const ROWS: usize>(
    simd: S,
    mut totals: [[S::f32s; 2]; ROWS],
    left: View<'_>,
    [row, column]: [usize; 2],
    panel: &[f32],
) -> [[S::f32s; 2]; ROWS] {
    let lanes = S::f32s::LEN;
    assert!(row + ROWS <= left.rows && column + panel.len() / (2 * lanes) <= left.columns);
    let mut place = row * left.row_stride + column * left.column_stride;
    for packed in panel.chunks_exact(2 * lanes) {
        let low = S::f32s::from_slice(simd, &packed[..lanes]);
        let high = S::f32s::from_slice(simd, &packed[lanes..]);
        for (offset, total) in totals.iter_mut().enumerate() {
            // Wrapping sums keep overflow checks out of this loop in a debug build.
            let index = place.wrapping_add(offset.wrapping_mul(left.row_stride));
            // SAFETY: the assertion above keeps this element inside the view, and `View::new`
            // keeps the view inside its slice.
            #[allow(unsafe_code)]
            let factor = unsafe { left.values.get_unchecked(index) };
            let factor = S::f32s::splat(simd, *factor);
            *total = [low.mul_add(factor, total[0]), high.mul_add(factor, total[1])];
        }
        place = place.wrapping_add(left.column_stride);
    }
    totals
}

/// Adds `left × vector`, eight rows at a time. They are summed across their lanes together, which takes a
/// third of the steps that each would alone.
#[inline(always)]
fn by_vector<S: Simd>(simd: S, sum: &mut [f32], stride: usize, left: View<'_>, vector: &[f32]) {
    let (chunks, rest) = vector.as_chunks::<8>();
    let last = leading(simd, rest);
    for first in (0..left.rows).step_by(8) {
        let mut totals = [f32x8::splat(simd, 0.0); 8];
        let mut rows = [chunks; 8];
        for (offset, (row, total)) in rows.iter_mut().zip(&mut totals).enumerate() {
            // Past the last row, that row repeats, and its extra results are dropped.
            let start = (first + offset).min(left.rows - 1) * left.row_stride;
            let (own, beyond) = left.values[start..].split_at(8 * chunks.len());
            *row = &own.as_chunks().0[..chunks.len()];
            // Whatever follows the row meets the zeros in `last`.
            if !rest.is_empty() {
                *total = leading(simd, beyond) * last;
            }
        }
        for (index, chunk) in chunks.iter().enumerate() {
            let chunk = f32x8::from_slice(simd, chunk);
            for (total, row) in totals.iter_mut().zip(rows) {
                *total = f32x8::from_slice(simd, &row[index]).mul_add(chunk, *total);
            }
        }
        for count in [4, 2, 1] {
            for pair in 0..count {
                let (even, odd) = totals[2 * pair].deinterleave(totals[2 * pair + 1]);
                totals[pair] = even + odd;
            }
        }
        if stride == 1 && first + 8 <= left.rows {
            let sum = &mut sum[first..first + 8];
            (f32x8::from_slice(simd, sum) + totals[0]).store_slice(sum);
        } else {
            for (row, dot) in (first..left.rows).zip(totals[0].as_slice()) {
                sum[row * stride] += dot;
            }
        }
    }
}

/// The first eight numbers, with zeros for any that are lacking.
#[inline(always)]
fn leading<S: Simd>(simd: S, numbers: &[f32]) -> f32x8<S> {
    if let Some(eight) = numbers.get(..8) {
        return f32x8::from_slice(simd, eight);
    }
    let mut padded = [0.0; 8];
    padded[..numbers.len()].copy_from_slice(numbers);
    f32x8::from_slice(simd, &padded)
}

/// Adds `left × otherᵀ`, where both have contiguous rows, as dot products of those rows.
#[inline(always)]
fn by_dots<S: Simd, const ROWS: usize, const COLUMNS: usize>(
    simd: S,
    sum: &mut [f32],
    stride: usize,
    left: View<'_>,
    other: View<'_>,
) {
    for row in (0..left.rows).step_by(ROWS) {
        // Past the last row, that row repeats, and its extra results are dropped.
        let mut lefts = [left.row(row); ROWS];
        for (offset, slice) in lefts.iter_mut().enumerate() {
            *slice = left.row((row + offset).min(left.rows - 1));
        }
        for column in (0..other.rows).step_by(COLUMNS) {
            let mut others = [other.row(column); COLUMNS];
            for (offset, slice) in others.iter_mut().enumerate() {
                *slice = other.row((column + offset).min(other.rows - 1));
            }
            for (offset, dots) in dots(simd, lefts, others).iter().enumerate().take(left.rows - row)
            {
                let sum = &mut sum[(row + offset) * stride..][column..other.rows];
                sum.iter_mut().zip(dots).for_each(|(sum, dot)| *sum += dot);
            }
        }
    }
}

/// The dot product of each of `lefts` with each of `others`. They have at least eight numbers.
#[inline(always)]
fn dots<S: Simd, const ROWS: usize, const COLUMNS: usize>(
    simd: S,
    lefts: [&[f32]; ROWS],
    others: [&[f32]; COLUMNS],
) -> [[f32; COLUMNS]; ROWS] {
    // A width that followed the processor would change the rounding, and so what a seed trains.
    let (lanes, depth) = (8, lefts[0].len());
    assert!(lefts.iter().chain(&others).all(|row| row.len() == depth));
    let zero = f32x8::splat(simd, 0.0);
    let mut totals = [[zero; COLUMNS]; ROWS];
    for start in (0..depth / lanes).map(|chunk| chunk * lanes) {
        let mut factors = [zero; ROWS];
        // SAFETY: every row has `depth` numbers, and `start + lanes` is at most that.
        #[allow(unsafe_code)]
        unsafe {
            for (factor, row) in factors.iter_mut().zip(lefts) {
                *factor = f32x8::from_slice(simd, row.get_unchecked(start..start + lanes));
            }
            for (column, other) in others.into_iter().enumerate() {
                let other = f32x8::from_slice(simd, other.get_unchecked(start..start + lanes));
                for (totals, factor) in totals.iter_mut().zip(factors) {
                    totals[column] = factor.mul_add(other, totals[column]);
                }
            }
        }
    }
    // The last vector overlaps the one before, so those of its numbers count as 0.
    let rest = depth % lanes;
    if rest > 0 {
        const WINDOW: [f32; 15] = [0., 0., 0., 0., 0., 0., 0., 0., 1., 1., 1., 1., 1., 1., 1.];
        let mask = f32x8::from_slice(simd, &WINDOW[rest..][..lanes]);
        for (column, other) in others.into_iter().enumerate() {
            let other = mask * f32x8::from_slice(simd, &other[depth - lanes..]);
            for (totals, left) in totals.iter_mut().zip(lefts) {
                totals[column] =
                    f32x8::from_slice(simd, &left[depth - lanes..]).mul_add(other, totals[column]);
            }
        }
    }
    let mut dots = [[0.0; COLUMNS]; ROWS];
    for (dots, totals) in dots.iter_mut().zip(totals) {
        for (dot, total) in dots.iter_mut().zip(totals) {
            *dot = total.reduce_sum();
        }
    }
    dots
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::Rng;

    #[test]
    fn products_match_the_definition_in_every_shape_and_layout() {
        let mut rng = Rng::new(3);
        for round in 0..800 {
            let [rows, depth, columns] =
                [20, 220, [1, 70][round % 2]].map(|most| 1 + rng.below(most));
            let stride = columns + rng.below(3);
            let mut numbers = |len: usize| (0..len).map(|_| rng.normal() as f32).collect();
            let [a, b, start]: [Vec<f32>; 3] =
                [rows * depth, depth * columns, rows * stride].map(&mut numbers);
            let mut view = |values, rows, columns| match rng.below(2) {
                0 => View::new(values, rows, columns, columns),
                _ => View::new(values, columns, rows, rows).transposed(),
            };
            let (left, right) = (view(&a, rows, depth), view(&b, depth, columns));
            let mut sum = start.clone();
            add_product(&mut sum, stride, left, right);

            let at = |view: View<'_>, row: usize, column: usize| {
                f64::from(view.values[row * view.row_stride + column * view.column_stride])
            };
            for (place, (found, start)) in sum.into_iter().zip(start).enumerate() {
                let (row, column) = (place / stride, place % stride);
                let terms = (0..depth).filter(|_| column < columns);
                let product: f64 = terms.map(|k| at(left, row, k) * at(right, k, column)).sum();
                assert!((f64::from(found - start) - product).abs() < 1e-4);
            }
        }
    }
}
