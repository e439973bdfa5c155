//! A variable's numbers, between a table and a query.

use crate::model::Variable;

/// A variable's numbers, laid out as the table has them.
#[derive(Clone)]
pub(super) struct Grid {
    pub shape: Vec<usize>,
    pub numbers: Vec<f64>,
    /// In each dimension, how far the numbers reach, and how far they and the `NA`s do.
    /// A list has neither, because it is taken at its own length.
    pub reach: Option<[Vec<usize>; 2]>,
}

impl Grid {
    /// The shape that the model wants, if the cells can give it by leaving out only empty ones.
    /// If not, the nearest they can give, which the model's own check then reports.
    pub fn trimmed_shape(&self, variable: &Variable, lengths: Option<&[usize]>) -> Vec<usize> {
        let (Some([reach, _]), Some(lengths)) = (&self.reach, lengths) else {
            return self.shape.clone();
        };
        let mut shape = variable.shape(lengths);
        for (axis, len) in shape.iter_mut().enumerate() {
            *len = (*len).clamp(reach[axis], self.shape[axis]);
        }
        shape
    }

    /// The numbers whose subscripts all lie within `shape`.
    pub fn corner(&self, shape: &[usize]) -> Vec<f64> {
        let is_inside = |mut flat: usize| {
            self.shape.iter().zip(shape).rev().all(|(&len, &kept)| {
                let subscript = flat % len;
                flat /= len;
                subscript < kept
            })
        };
        let inside = (0..self.numbers.len()).filter(|&flat| is_inside(flat));
        inside.map(|flat| self.numbers[flat]).collect()
    }
}
