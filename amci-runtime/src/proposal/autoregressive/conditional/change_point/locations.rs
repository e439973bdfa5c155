//! Describes each place where an unknown could cut a series in two, as a change point does.
//!
//! How well a place fits turns on sums over the rows on either side of it. A network that reads the
//! series whole would have to learn those for each place anew, so they are computed for it.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::detection::{RowPosition, Thresholds, detect};
use super::segments::{Lengths, Segments};
use super::series::{Column, Series, Sizes, columns_beside, row_count};
use crate::math::Interval;
use crate::model::{Program, Record, Role, Spec};
use crate::net::{Matrix, Node};
use crate::proposal::autoregressive::conditional::categorical::MAX_COUNTS;
use crate::proposal::autoregressive::inputs::Scaling;

/// With fewer places, an output for each does as well, and suits labels that are not places at all.
const FEWEST_PLACES: usize = 25;
const MOST_PLACES: usize = MAX_COUNTS / 2;
/// The most numbers of each row that are summed.
const MAX_COLUMNS: usize = 4;

/// How the values of an unknown line up with the rows of a series.
#[derive(Clone, Debug, Default)]
pub(crate) struct ChangePoint {
    /// How many places a count has. Zero for a real number.
    pub categories: usize,
    /// A count's value at the first place, and how many rows lie before it.
    pub first_value: usize,
    pub first_row: usize,
    /// The length of the longest series in training.
    pub most_rows: usize,
    /// The numbers that are summed.
    pub columns: Vec<Column>,
    /// Present if the unknown is real. Each place is then the cell between two of its marks.
    pub thresholds: Option<Thresholds>,
    /// The earlier unknowns that cut the same series.
    pub follows: Vec<usize>,
}

/// All the places of some queries, query by query.
pub(super) struct Places {
    /// How many each query has.
    pub count: usize,
    pub features: Node,
    /// What the rows beside each place add to the sums. Given the parameters of both sides, the log
    /// likelihood of an exponential family is linear in their running sums.
    pub terms: Node,
    pub series: Vec<Series>,
    first_row: usize,
    /// For a real unknown, where each query's cells meet.
    marks: Vec<Vec<f64>>,
}

impl ChangePoint {
    /// `Some` if an ordered series reads this count, and has about a row for each of its values.
    pub fn of_count(
        spec: &Spec,
        id: usize,
        [lower, upper]: [usize; 2],
        queries: &[&Record],
    ) -> Option<Self> {
        let (series, _) = spec.with_role(Role::Observed).find(|(_, variable)| {
            variable.positional && variable.reads.iter().any(|read| read.variable == id)
        })?;
        let change_point = Self::of_series(spec, series, queries);
        let (rows, places) = (change_point.most_rows, upper + 1 - lower);
        let is_lined_up = (FEWEST_PLACES..=rows + 2).contains(&places);
        // Values past the last row count from elsewhere, as years do.
        let first_row = if upper <= rows { lower } else { (rows + 1).saturating_sub(places) / 2 };
        let change_point =
            Self { categories: places, first_value: lower, first_row, ..change_point };
        (is_lined_up && spec.variables[id].dims.is_empty() && change_point.fits(spec))
            .then_some(change_point)
    }

    /// `Some` if the likelihood of `runs` jumps as this real number passes the rows of a series.
    pub fn of_real(
        program: &Program,
        id: usize,
        runs: &[&Record],
        queries: &[&Record],
    ) -> Option<Self> {
        let (spec, (series, thresholds)) = (&program.spec, detect(program, id, runs)?);
        let found = Self { thresholds: Some(thresholds), ..Self::of_series(spec, series, queries) };
        found.fits(spec).then_some(found)
    }

    fn of_series(spec: &Spec, series: usize, queries: &[&Record]) -> Self {
        let most_rows = queries.iter().map(|query| row_count(query, series)).max().unwrap_or(0);
        let columns = columns_beside(spec, series).take(MAX_COLUMNS).collect();
        Self { most_rows, columns, ..Self::default() }
    }

    pub fn fits(&self, spec: &Spec) -> bool {
        let position = self.thresholds.and_then(|thresholds| match thresholds.position {
            RowPosition::Input(column) => Some(column),
            RowPosition::Index | RowPosition::Share => None,
        });
        (1..=MOST_PLACES).contains(&self.trained_places())
            && self.is_real() == (self.categories == 0)
            && u32::try_from(self.first_value).is_ok()
            && (1..=MAX_COLUMNS).contains(&self.columns.len())
            && self.columns.iter().chain(&position).all(|column| column.fits(spec))
    }

    pub fn is_real(&self) -> bool {
        self.thresholds.is_some()
    }

    pub fn reads(&self, input: usize) -> bool {
        self.columns.iter().any(|column| column.input == input)
    }

    /// Whether both sum the same columns, with the rows in the same order.
    pub fn has_rows_of(&self, other: &Self) -> bool {
        let order = |it: &Self| it.thresholds.map(|line| (line.position, line.step.signum()));
        self.columns == other.columns && order(self) == order(other)
    }

    pub(super) fn sizes(&self, scaling: &Scaling) -> Sizes {
        Sizes::new(&self.columns, scaling)
    }

    pub fn trained_places(&self) -> usize {
        if self.is_real() { self.most_rows.saturating_add(1) } else { self.categories }
    }

    /// Describes the places of each query: those trained for, and more if a series is longer.
    pub(super) fn places(&self, scaling: &Scaling, queries: &[&Record]) -> Places {
        let rows = |query: &Record| row_count(query, self.columns[0].input);
        let longest = queries.iter().map(|query| rows(query)).max().unwrap_or(0);
        let trained = self.trained_places();
        let count = trained + longest.saturating_sub(self.most_rows).min(trained);
        let (mut features, mut terms) = (Vec::new(), Vec::new());
        let describe = |query: &&Record| {
            let (mut marks, order): (Vec<f64>, Vec<usize>) = match &self.thresholds {
                Some(thresholds) => thresholds.marks(query, rows(query)).into_iter().unzip(),
                None => (Vec::new(), (0..rows(query)).collect()),
            };
            marks.truncate(count - 1);
            let series = Series::new(&self.columns, scaling, query, &order);
            for place in 0..count {
                let row = self.first_row.saturating_add(place).min(series.rows);
                series.push_place(scaling, row, &mut features);
                series.push_terms(row, &mut terms);
            }
            (series, marks)
        };
        let (series, marks) = queries.iter().map(describe).unzip();
        let node = |size: usize, numbers: &[f32]| {
            Node::constant(Matrix::from_columns(size, count * queries.len(), numbers))
        };
        let sizes = self.sizes(scaling);
        let (features, terms) = (node(sizes.place(), &features), node(sizes.terms(), &terms));
        Places { count, features, terms, first_row: self.first_row, series, marks }
    }
}

impl Places {
    /// The values of a real unknown at one place. Places past the last row have none.
    pub fn cell(&self, query: usize, place: usize) -> Interval {
        let mark = |index: usize| self.marks[query].get(index).copied().unwrap_or(f64::INFINITY);
        Interval { lower: place.checked_sub(1).map_or(f64::NEG_INFINITY, mark), upper: mark(place) }
    }

    pub fn cell_of(&self, query: usize, value: f64) -> usize {
        self.marks[query].partition_point(|&mark| mark < value)
    }

    /// How many rows lie before a place.
    pub fn row(&self, query: usize, place: usize) -> usize {
        self.first_row.saturating_add(place).min(self.series[query].rows)
    }

    pub fn segments(&self) -> Arc<[Segments]> {
        let mut lengths = BTreeMap::new();
        let ends = self.first_row..self.first_row.saturating_add(self.count);
        let segments = |series: &Series| {
            let by_length =
                lengths.entry(series.rows).or_insert_with(|| Arc::new(Lengths::new(series.rows)));
            Segments::new(series.standard_sums(), ends.clone(), Arc::clone(by_length))
        };
        self.series.iter().map(segments).collect()
    }
}
