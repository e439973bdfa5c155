//! Sums over the segments of one query's series.

use crate::model::{Record, Role, Spec, Variable};
use crate::proposal::autoregressive::inputs::{Scaling, feature, row_size};

/// The features that say where a place is, and those that say how long a segment is.
const POSITION_FEATURES: usize = 3;
const LENGTH_FEATURES: usize = 3;
/// Many terms act on each score at once, so each counts for less.
const TERM_UNIT: f32 = 0.35;

/// One number of each row: an input's id, and an offset within its rows.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Column {
    pub input: usize,
    pub offset: usize,
}

impl Column {
    /// NaN if there is no such row.
    pub fn number(self, query: &Record, row: usize, rows: usize) -> f64 {
        query.number(self.input, self.index(query, row, rows))
    }

    pub fn fits(self, spec: &Spec) -> bool {
        spec.variables.get(self.input).is_some_and(|variable| {
            matches!(variable.role, Role::Observed | Role::Given)
                && row_size(variable).is_some_and(|size| self.offset < size)
        })
    }

    fn index(self, query: &Record, row: usize, rows: usize) -> usize {
        row * (query.numbers(self.input).len() / rows.max(1)) + self.offset
    }
}

/// The columns of every input with the same rows as `series`, observations first.
pub(super) fn columns_beside(spec: &Spec, series: usize) -> impl Iterator<Item = Column> {
    let shares_rows = move |(_, other): &(usize, &Variable)| {
        other.dims.first() == spec.variables[series].dims.first()
    };
    let inputs = spec.with_role(Role::Observed).chain(spec.with_role(Role::Given));
    inputs.filter(shares_rows).flat_map(|(input, variable)| {
        (0..row_size(variable).unwrap_or(0)).map(move |offset| Column { input, offset })
    })
}

pub(super) fn row_count(query: &Record, id: usize) -> usize {
    query.shape(id).first().copied().unwrap_or(0)
}

/// How many numbers each view of a series gives.
#[derive(Clone, Copy)]
pub(super) struct Sizes {
    columns: usize,
    /// The features of one row's own numbers.
    own: usize,
    /// Those, then each number's products with the others, itself and the time.
    sums: usize,
}

impl Sizes {
    pub fn new(columns: &[Column], scaling: &Scaling) -> Self {
        let own = columns.iter().map(|column| scaling.of(column.input).feature_count()).sum();
        Self { columns: columns.len(), own, sums: own + columns.len() * (columns.len() + 3) / 2 }
    }

    pub fn place(self) -> usize {
        POSITION_FEATURES + 3 * self.sums + 4 * self.own + 2 * self.columns
    }

    pub fn segment(self) -> usize {
        LENGTH_FEATURES + self.sums + self.own + self.columns
    }

    pub fn terms(self) -> usize {
        1 + 2 * self.sums
    }
}

/// One query's series, with sums over the rows before each place.
pub(super) struct Series {
    pub rows: usize,
    sizes: Sizes,
    /// For each column: its input, and a number whose scale serves it all. Scales may differ by row.
    middles: Vec<(usize, usize)>,
    sums: Vec<f64>,
    /// For each column: how many of its numbers are present, their sum and their sum of squares.
    moments: Vec<[f64; 3]>,
}

impl Series {
    /// `order` lists the rows as they change sides.
    pub fn new(columns: &[Column], scaling: &Scaling, query: &Record, order: &[usize]) -> Self {
        let (rows, sizes) = (order.len(), Sizes::new(columns, scaling));
        let middle = |column: &Column| (column.input, column.index(query, rows / 2, rows));
        let middles: Vec<_> = columns.iter().map(middle).collect();
        let (mut sums, mut moments) = (vec![0.0; sizes.sums], vec![[0.0; 3]; columns.len()]);
        let (mut added, mut linear) = (Vec::new(), Vec::new());
        for (rank, &row) in order.iter().enumerate() {
            for (column, &(id, middle)) in columns.iter().zip(&middles) {
                let (scale, number) = (scaling.of(id), column.number(query, row, rows));
                let first = added.len();
                scale.push_features(middle, number, &mut added);
                linear.push(added[first]);
                let [count, sum, squares] = moments[moments.len() - columns.len()];
                moments.push(match scale.usual(middle).apply(number) {
                    score if score.is_nan() => [count, sum, squares],
                    score => [count + 1.0, sum + score, squares + score * score],
                });
            }
            let time = 2.0 * (rank as f32 + 0.5) / rows as f32 - 1.0;
            for (column, number) in linear.iter().enumerate() {
                let others = linear[column..].iter().chain([&time]);
                added.extend(others.map(|other| 0.5 * number * other));
            }
            for term in added.drain(..) {
                sums.push(sums[sums.len() - sizes.sums] + f64::from(term));
            }
            linear.clear();
        }
        Self { rows, sizes, middles, sums, moments }
    }

    /// Describes the two sides of the place before `row`.
    pub fn push_place(&self, scaling: &Scaling, row: usize, features: &mut Vec<f32>) {
        let sides = [[0, row], [row, self.rows]];
        let [before, after] = [row, self.rows - row].map(|len| len as f64);
        let all = (before + after).max(1.0);
        features
            .extend([(before - after) / all, log_length(before), log_length(after)].map(feature));
        let weight = 0.5 * (before * after / all).sqrt();
        for term in 0..self.sizes.sums {
            let [early, late] = sides.map(|side| self.mean(term, side));
            features.extend([early, late, weight * (late - early)].map(feature));
        }
        for side in neighbours(row) {
            features.extend((0..self.sizes.own).map(|term| self.mean(term, side) as f32));
        }
        for column in 0..self.sizes.columns {
            sides.into_iter().for_each(|side| self.push_moments(scaling, column, side, features));
        }
    }

    /// Describes the rows between two places, in either order.
    pub fn push_segment(&self, scaling: &Scaling, [from, to]: [usize; 2], features: &mut Vec<f32>) {
        let (segment, len) = ([from.min(to), from.max(to)], from.abs_diff(to) as f64);
        features.extend([log_length(len), 2.0 / (len + 1.0), f64::from(to < from)].map(feature));
        features.extend((0..self.sizes.sums).map(|term| feature(self.mean(term, segment))));
        for column in 0..self.sizes.columns {
            self.push_moments(scaling, column, segment, features);
        }
    }

    pub fn push_terms(&self, row: usize, terms: &mut Vec<f32>) {
        terms.push(TERM_UNIT);
        for term in 0..self.sizes.sums {
            let [last, next] = neighbours(row).map(|side| self.mean(term, side));
            // The second serves a model whose place is the last row of the first side.
            let centred = last - self.mean(term, [0, self.rows]);
            terms.extend([centred, next - last].map(|term| TERM_UNIT * term as f32));
        }
    }

    /// The sum before each place of the first column's standard scores, by its own mean and spread.
    pub fn standard_sums(&self) -> Vec<f32> {
        let at = |row: usize| self.moments[row * self.sizes.columns];
        let [count, sum, squares] = at(self.rows);
        let mean = sum / count.max(1.0);
        let spread = ((squares - mean * sum).max(0.0) / count.max(1.0) + 1e-6).sqrt();
        let standard = |[count, sum, _]: [f64; 3]| ((sum - mean * count) / spread) as f32;
        (0..=self.rows).map(at).map(standard).collect()
    }

    /// The mean of one term over some rows. With no rows it is the mean over all.
    fn mean(&self, term: usize, [from, to]: [usize; 2]) -> f64 {
        let [from, to] = if from < to && to <= self.rows { [from, to] } else { [0, self.rows] };
        let sum = |row: usize| self.sums[row * self.sizes.sums + term];
        (sum(to) - sum(from)) / (to - from).max(1) as f64
    }

    /// A column's mean, with the features that one of its numbers would have, and its spread.
    fn push_moments(
        &self,
        scaling: &Scaling,
        column: usize,
        [from, to]: [usize; 2],
        features: &mut Vec<f32>,
    ) {
        let at = |row: usize| self.moments[row * self.sizes.columns + column];
        let (all, from, to) = (at(self.rows), at(from), at(to));
        // A little of the whole series keeps a short side's figures finite.
        let [count, sum, squares]: [f64; 3] = std::array::from_fn(|moment| {
            to[moment] - from[moment] + 0.25 * all[moment] / all[0].max(1.0)
        });
        let (id, middle) = self.middles[column];
        let (mean, usual) = (sum / count, scaling.of(id).usual(middle));
        scaling.of(id).push_features(middle, mean.mul_add(usual.spread, usual.centre), features);
        features.push(feature(0.5 * ((squares / count - mean * mean).max(0.0) + 1e-6).ln()));
    }
}

/// The rows just before and just after a place.
fn neighbours(row: usize) -> [[usize; 2]; 2] {
    [[row.saturating_sub(1), row], [row, row + 1]]
}

fn log_length(len: f64) -> f64 {
    0.5 * (len + 0.25).ln() - 1.0
}
