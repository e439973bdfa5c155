//! A batch of feature vectors.

/// One row for each feature and one column for each item of the batch, so that a feature is
/// contiguous across the batch and vectorises.
#[derive(Clone, Debug, Default)]
pub(crate) struct Matrix {
    pub(super) columns: usize,
    pub(super) values: Vec<f32>,
}

impl Matrix {
    /// A batch with no features yet.
    pub fn empty(columns: usize) -> Self {
        Self { columns, values: Vec::new() }
    }

    pub fn zeros(rows: usize, columns: usize) -> Self {
        Self { columns, values: vec![0.0; rows * columns] }
    }

    /// From each item's features in turn. Every item has `rows` of them.
    pub fn from_columns(rows: usize, columns: usize, by_column: &[f32]) -> Self {
        let mut matrix = Self::zeros(rows, columns);
        for (column, features) in by_column.chunks_exact(rows.max(1)).enumerate() {
            for (row, &feature) in features.iter().enumerate() {
                matrix.values[row * columns + column] = feature;
            }
        }
        matrix
    }

    pub fn rows(&self) -> usize {
        self.values.len().checked_div(self.columns).unwrap_or(0)
    }

    pub fn columns(&self) -> usize {
        self.columns
    }

    pub fn row(&self, row: usize) -> &[f32] {
        &self.values[row * self.columns..][..self.columns]
    }

    pub fn row_mut(&mut self, row: usize) -> &mut [f32] {
        &mut self.values[row * self.columns..][..self.columns]
    }

    /// Its first rows, all at once.
    pub fn rows_mut<const ROWS: usize>(&mut self) -> [&mut [f32]; ROWS] {
        let mut rows = self.values.chunks_exact_mut(self.columns.max(1));
        std::array::from_fn(|_| rows.next().unwrap_or_default())
    }

    /// Appends a feature, with one value for each column.
    pub fn push_row(&mut self, values: impl IntoIterator<Item = f32>) {
        let end = self.values.len() + self.columns;
        self.values.extend(values);
        assert_eq!(self.values.len(), end, "a feature needs one value for each column");
    }

    /// Appends the features of a batch of the same size.
    pub fn push_rows(&mut self, other: &Self) {
        assert_eq!(self.columns, other.columns, "a feature needs one value for each column");
        self.values.extend_from_slice(&other.values);
    }

    /// Appends `rows` features that are all zero.
    pub fn push_zeros(&mut self, rows: usize) {
        self.values.resize(self.values.len() + rows * self.columns, 0.0);
    }

    /// Each column `times` times over, side by side.
    pub fn repeat_columns(&self, times: usize) -> Self {
        let mut repeated = Self::zeros(self.rows(), self.columns * times);
        for (run, &value) in repeated.values.chunks_exact_mut(times).zip(&self.values) {
            run.fill(value);
        }
        repeated
    }

    /// Multiplies each column by its own factor, and by `common`.
    pub fn scale_columns(&mut self, factors: &[f32], common: f32) {
        for row in self.values.chunks_exact_mut(self.columns.max(1)) {
            row.iter_mut().zip(factors).for_each(|(value, factor)| *value *= common * factor);
        }
    }

    /// The sum of each run of `run` columns.
    pub fn sum_columns(&self, run: usize) -> Self {
        let values = self.values.chunks_exact(run).map(|run| run.iter().sum()).collect();
        Self { columns: self.columns / run, values }
    }
}
