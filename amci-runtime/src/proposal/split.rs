//! Describes each place where a count could cut a series in two, as a change point does.
//!
//! How well a place fits turns on sums over the rows on either side of it. A network that reads the
//! series whole would have to learn those for each place anew, so they are computed for it.

use serde::{Deserialize, Serialize};

use super::Scaling;
use super::scaling::feature;
use super::wiring::row_size;
use crate::model::{Record, Role, Spec, Variable};
use crate::net::{Matrix, Node};

/// With fewer places, an output for each does as well, and suits labels that are not places at all.
const FEWEST_PLACES: usize = 25;
pub(super) const MOST_PLACES: usize = 4096;
/// The most numbers of each row that are summed.
const MAX_COLUMNS: usize = 4;
/// The features that say where a place is.
const POSITION_FEATURES: usize = 3;
/// Many terms act on each score at once, so each counts for less.
const TERM_UNIT: f32 = 0.35;

/// How the values of a count line up with the rows of a series.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Split {
    /// The value of the first place, and how many rows lie before it.
    pub first_value: usize,
    first_row: usize,
    /// The length of the longest series in training.
    most_rows: usize,
    /// The numbers that are summed: each is an input's id, and a position in its rows.
    columns: Vec<(usize, usize)>,
}

/// All the places of some queries, query by query.
pub(super) struct Places {
    /// How many each query has.
    pub count: usize,
    pub features: Node,
    /// What the rows beside each place add to the sums. Given the parameters of both sides, the log
    /// likelihood of an exponential family is linear in their running sums.
    pub terms: Node,
}

impl Split {
    /// `Some` if an ordered series reads this count, and has about a row for each of its values.
    pub fn find(
        spec: &Spec,
        id: usize,
        [lower, upper]: [usize; 2],
        queries: &[&Record],
    ) -> Option<Self> {
        let (series, variable) = spec.with_role(Role::Observed).find(|(_, variable)| {
            variable.positional && variable.reads.iter().any(|read| read.variable == id)
        })?;
        let rows = queries.iter().map(|query| row_count(query, series)).max()?;
        let places = upper + 1 - lower;
        let is_lined_up = (FEWEST_PLACES..=rows + 2).contains(&places);
        let shares_rows =
            |(_, other): &(usize, &Variable)| other.dims.first() == variable.dims.first();
        let inputs = spec.with_role(Role::Observed).chain(spec.with_role(Role::Given));
        let columns = inputs.filter(shares_rows).flat_map(|(id, variable)| {
            (0..row_size(variable).unwrap_or(0)).map(move |column| (id, column))
        });
        let split = Self {
            first_value: lower,
            // Values past the last row count from elsewhere, as years do.
            first_row: if upper <= rows { lower } else { (rows + 1).saturating_sub(places) / 2 },
            most_rows: rows,
            columns: columns.take(MAX_COLUMNS).collect(),
        };
        (is_lined_up && spec.variables[id].dims.is_empty() && split.fits(spec, places))
            .then_some(split)
    }

    /// Whether a split read from a file can be used with `spec`.
    pub fn fits(&self, spec: &Spec, places: usize) -> bool {
        let is_input = |&(id, column): &(usize, usize)| {
            spec.variables.get(id).is_some_and(|variable| {
                matches!(variable.role, Role::Observed | Role::Given)
                    && row_size(variable).is_some_and(|size| column < size)
            })
        };
        (1..=MOST_PLACES).contains(&places)
            && u32::try_from(self.first_value).is_ok()
            && (1..=MAX_COLUMNS).contains(&self.columns.len())
            && self.columns.iter().all(is_input)
    }

    pub fn reads(&self, input: usize) -> bool {
        self.columns.iter().any(|&(id, _)| id == input)
    }

    pub fn feature_count(&self, scaling: &Scaling) -> usize {
        let own = self.own_count(scaling);
        POSITION_FEATURES + 3 * self.sum_count(scaling) + 4 * own + 2 * self.columns.len()
    }

    pub fn term_count(&self, scaling: &Scaling) -> usize {
        1 + 2 * self.sum_count(scaling)
    }

    /// The features of one row's own numbers.
    fn own_count(&self, scaling: &Scaling) -> usize {
        self.columns.iter().map(|&(id, _)| scaling.of(id).feature_count()).sum()
    }

    /// Those, then each number's products with the others, itself and the time.
    fn sum_count(&self, scaling: &Scaling) -> usize {
        self.own_count(scaling) + self.columns.len() * (self.columns.len() + 3) / 2
    }

    /// Describes the places of each query: those `trained` for, and more if a series is longer.
    pub fn places(&self, scaling: &Scaling, queries: &[&Record], trained: usize) -> Places {
        let longest = queries.iter().map(|query| row_count(query, self.columns[0].0)).max();
        let count = trained + longest.unwrap_or(0).saturating_sub(self.most_rows).min(trained);
        let (mut features, mut terms) = (Vec::new(), Vec::new());
        for query in queries {
            let series = Series::new(self, scaling, query);
            for place in 0..count {
                let row = self.first_row.saturating_add(place).min(series.rows);
                series.push_features(row, &mut features);
                series.push_terms(row, &mut terms);
            }
        }
        let node = |size: usize, numbers: &[f32]| {
            Node::constant(Matrix::from_columns(size, count * queries.len(), numbers))
        };
        Places {
            count,
            features: node(self.feature_count(scaling), &features),
            terms: node(self.term_count(scaling), &terms),
        }
    }
}

fn row_count(query: &Record, id: usize) -> usize {
    query.shape(id).first().copied().unwrap_or(0)
}

/// One query's series, with sums over the rows before each place.
struct Series<'a> {
    split: &'a Split,
    scaling: &'a Scaling,
    rows: usize,
    /// For each column, a number whose scale serves them all. Their own scales may differ by row.
    middles: Vec<usize>,
    own_count: usize,
    sum_count: usize,
    sums: Vec<f64>,
    /// For each column: how many of its numbers are present, their sum and their sum of squares.
    moments: Vec<[f64; 3]>,
}

impl<'a> Series<'a> {
    fn new(split: &'a Split, scaling: &'a Scaling, query: &Record) -> Self {
        let (columns, rows) = (&split.columns, row_count(query, split.columns[0].0));
        let index = |row: usize, &(id, column): &(usize, usize)| {
            row * (query.numbers(id).len() / rows.max(1)) + column
        };
        let middles: Vec<usize> = columns.iter().map(|column| index(rows / 2, column)).collect();
        let (own_count, sum_count) = (split.own_count(scaling), split.sum_count(scaling));
        let (mut sums, mut moments) = (vec![0.0; sum_count], vec![[0.0; 3]; columns.len()]);
        let (mut added, mut linear) = (Vec::new(), Vec::new());
        for row in 0..rows {
            for (column, &middle) in columns.iter().zip(&middles) {
                let (id, scale) = (column.0, scaling.of(column.0));
                let number = query.numbers(id).get(index(row, column)).copied().unwrap_or(f64::NAN);
                let first = added.len();
                scale.push_features(middle, number, &mut added);
                linear.push(added[first]);
                let [count, sum, squares] = moments[moments.len() - columns.len()];
                moments.push(match scale.usual(middle).apply(number) {
                    score if score.is_nan() => [count, sum, squares],
                    score => [count + 1.0, sum + score, squares + score * score],
                });
            }
            let time = 2.0 * (row as f32 + 0.5) / rows as f32 - 1.0;
            for (column, number) in linear.iter().enumerate() {
                let others = linear[column..].iter().chain([&time]);
                added.extend(others.map(|other| 0.5 * number * other));
            }
            for term in added.drain(..) {
                sums.push(sums[sums.len() - sum_count] + f64::from(term));
            }
            linear.clear();
        }
        Self { split, scaling, rows, middles, own_count, sum_count, sums, moments }
    }

    /// The mean of one term over some rows. With no rows it is the mean over all.
    fn mean(&self, term: usize, [from, to]: [usize; 2]) -> f64 {
        let [from, to] = if from < to && to <= self.rows { [from, to] } else { [0, self.rows] };
        let sum = |row: usize| self.sums[row * self.sum_count + term];
        (sum(to) - sum(from)) / (to - from).max(1) as f64
    }

    /// The rows just before and just after a place.
    fn neighbours(row: usize) -> [[usize; 2]; 2] {
        [[row.saturating_sub(1), row], [row, row + 1]]
    }

    fn push_features(&self, row: usize, features: &mut Vec<f32>) {
        let sides = [[0, row], [row, self.rows]];
        let [before, after] = [row, self.rows - row].map(|len| len as f64);
        let all = (before + after).max(1.0);
        let lengths = [before, after].map(|len| 0.5 * (len + 0.25).ln() - 1.0);
        features.extend([(before - after) / all, lengths[0], lengths[1]].map(feature));
        let weight = 0.5 * (before * after / all).sqrt();
        for term in 0..self.sum_count {
            let [early, late] = sides.map(|side| self.mean(term, side));
            features.extend([early, late, weight * (late - early)].map(feature));
        }
        for side in Self::neighbours(row) {
            features.extend((0..self.own_count).map(|term| self.mean(term, side) as f32));
        }
        for column in 0..self.middles.len() {
            sides.into_iter().for_each(|side| self.push_moments(column, side, features));
        }
    }

    /// A column's mean, with the features that one of its numbers would have, and its spread.
    fn push_moments(&self, column: usize, [from, to]: [usize; 2], features: &mut Vec<f32>) {
        let at = |row: usize| self.moments[row * self.middles.len() + column];
        let (all, from, to) = (at(self.rows), at(from), at(to));
        // A little of the whole series keeps a short side's figures finite.
        let [count, sum, squares]: [f64; 3] = std::array::from_fn(|moment| {
            to[moment] - from[moment] + 0.25 * all[moment] / all[0].max(1.0)
        });
        let (scale, middle) = (self.scaling.of(self.split.columns[column].0), self.middles[column]);
        let (mean, usual) = (sum / count, scale.usual(middle));
        scale.push_features(middle, mean.mul_add(usual.spread, usual.centre), features);
        features.push(feature(0.5 * ((squares / count - mean * mean).max(0.0) + 1e-6).ln()));
    }

    fn push_terms(&self, row: usize, terms: &mut Vec<f32>) {
        terms.push(TERM_UNIT);
        for term in 0..self.sum_count {
            let [last, next] = Self::neighbours(row).map(|side| self.mean(term, side));
            // The second serves a model whose place is the last row of the first side.
            let centred = last - self.mean(term, [0, self.rows]);
            terms.extend([centred, next - last].map(|term| TERM_UNIT * term as f32));
        }
    }
}
