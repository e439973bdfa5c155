//! The numbers drawn so far in a block, as inputs for later heads.

use std::ops::Range;

use super::scaling::feature;
use super::wiring::{Earlier, MAX_LISTED, View, row_size};
use crate::model::{Dim, Spec, Variable};
use crate::net::Matrix;

/// For each unknown, by id.
#[derive(Default)]
pub struct History {
    /// The features of each number in turn.
    numbers: Vec<Matrix>,
    /// For each column of the unknown: the sum of each feature, then of the first one's square.
    sums: Vec<Matrix>,
    /// The normal score of each number, if some head reads them.
    scores: Vec<Matrix>,
}

fn sum_columns(variable: &Variable) -> usize {
    row_size(variable).filter(|&size| size <= MAX_LISTED).unwrap_or(1).max(1)
}

impl Earlier {
    /// How many features the view gives, if one number of its unknown gives `number`.
    pub fn size(self, spec: &Spec, number: usize) -> usize {
        let variable = &spec.variables[self.variable];
        match self.view {
            View::All => variable.fixed_size().unwrap_or(0) * number,
            View::Scores => variable.fixed_size().unwrap_or(0),
            View::Row => row_size(variable).unwrap_or(0) * number,
            View::Previous => 2 * row_size(variable).unwrap_or(0) * number,
            View::Sum => sum_columns(variable) * (number + 1),
        }
    }
}

impl History {
    pub fn reset(&mut self, variables: usize, lanes: usize) {
        for matrices in [&mut self.numbers, &mut self.sums, &mut self.scores] {
            matrices.clear();
            matrices.resize(variables, Matrix::empty(lanes));
        }
    }

    /// Adds the next number of an unknown. `features(k, lane)` is its `k`th feature in one lane.
    pub fn push(
        &mut self,
        spec: &Spec,
        id: usize,
        size: usize,
        features: impl Fn(usize, usize) -> f32,
    ) {
        let variable = &spec.variables[id];
        let (numbers, sums) = (&mut self.numbers[id], &mut self.sums[id]);
        let (first, lanes) = (numbers.rows(), numbers.columns());
        for offset in 0..size {
            numbers.push_row((0..lanes).map(|lane| features(offset, lane)));
        }
        if variable.dims.is_empty() {
            return;
        }
        if first == 0 {
            sums.push_zeros(sum_columns(variable) * (size + 1));
        }
        let first_sum = first / size % sum_columns(variable) * (size + 1);
        for offset in 0..size {
            let sum = sums.row_mut(first_sum + offset).iter_mut();
            sum.zip(numbers.row(first + offset)).for_each(|(sum, value)| *sum += value);
        }
        let squares = sums.row_mut(first_sum + size).iter_mut();
        squares.zip(numbers.row(first)).for_each(|(sum, value)| *sum += value * value);
    }

    pub fn push_score(&mut self, id: usize, scores: impl Iterator<Item = f32>) {
        self.scores[id].push_row(scores);
    }

    /// Appends a view's features to the inputs of a head that is drawing in `row`.
    pub fn view(
        &self,
        spec: &Spec,
        earlier: Earlier,
        number: usize,
        row: usize,
        inputs: &mut Matrix,
    ) {
        let size = earlier.size(spec, number);
        let numbers = &self.numbers[earlier.variable];
        match earlier.view {
            View::All => copy_rows(numbers, 0..size, inputs),
            View::Scores => copy_rows(&self.scores[earlier.variable], 0..size, inputs),
            View::Row => copy_rows(numbers, row * size..(row + 1) * size, inputs),
            View::Previous => {
                for back in [1, 2] {
                    match row.checked_sub(back) {
                        Some(row) => {
                            copy_rows(numbers, row * size / 2..(row + 1) * size / 2, inputs)
                        }
                        None => inputs.push_zeros(size / 2),
                    }
                }
            }
            View::Sum => {
                let sums = &self.sums[earlier.variable];
                // Between the right unit for independent elements, √n, and for shared ones, n.
                let unit = match spec.variables[earlier.variable].dims.first() {
                    Some(&Dim::Fixed(len)) => (len as f64).powf(-0.75),
                    _ => 0.1,
                };
                for sum in 0..sums.rows() {
                    inputs
                        .push_row(sums.row(sum).iter().map(|&sum| feature(unit * f64::from(sum))));
                }
                inputs.push_zeros(size - sums.rows());
            }
        }
    }
}

/// Rows that `source` does not have yet are zeros.
fn copy_rows(source: &Matrix, rows: Range<usize>, inputs: &mut Matrix) {
    for row in rows {
        if row < source.rows() {
            inputs.push_row(source.row(row).iter().copied());
        } else {
            inputs.push_zeros(1);
        }
    }
}
