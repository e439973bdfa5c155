//! Describes each place where an unknown could cut a series in two, as a change point does.
//!
//! How well a place fits turns on sums over the rows on either side of it. A network that reads the
//! series whole would have to learn those for each place anew, so they are computed for it.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::Scaling;
use super::ruler::{RealCut, RowPosition, Ruler};
use super::series::{Column, Series, Sizes, columns_beside, row_count};
use crate::math::Interval;
use crate::model::{Record, Role, Spec};
use crate::net::{Lengths, Matrix, Node, Stretches};

/// With fewer places, an output for each does as well, and suits labels that are not places at all.
const FEWEST_PLACES: usize = 25;
pub(super) const MOST_PLACES: usize = 4096;
/// The most numbers of each row that are summed.
const MAX_COLUMNS: usize = 4;

/// How the values of an unknown line up with the rows of a series.
#[derive(Clone, Debug)]
pub(crate) struct Split {
    /// A count's value at the first place, and how many rows lie before it.
    pub first_value: usize,
    pub first_row: usize,
    /// The length of the longest series in training.
    pub most_rows: usize,
    /// The numbers that are summed.
    pub columns: Vec<Column>,
    /// Present if the unknown is real. Each place is then the cell between two of its marks.
    pub ruler: Option<Ruler>,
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
    first_row: usize,
    series: Vec<Series>,
    /// For a real unknown, where each query's cells meet.
    marks: Vec<Vec<f64>>,
}

impl Split {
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
        let split = Self::of_series(spec, series, queries);
        let (rows, places) = (split.most_rows, upper + 1 - lower);
        let is_lined_up = (FEWEST_PLACES..=rows + 2).contains(&places);
        // Values past the last row count from elsewhere, as years do.
        let first_row = if upper <= rows { lower } else { (rows + 1).saturating_sub(places) / 2 };
        let split = Self { first_value: lower, first_row, ..split };
        (is_lined_up && spec.variables[id].dims.is_empty() && split.fits(spec, places))
            .then_some(split)
    }

    pub fn of_real(spec: &Spec, cut: &RealCut, queries: &[&Record]) -> Option<Self> {
        let split = Self { ruler: Some(cut.ruler), ..Self::of_series(spec, cut.series, queries) };
        split.fits(spec, 0).then_some(split)
    }

    fn of_series(spec: &Spec, series: usize, queries: &[&Record]) -> Self {
        Self {
            first_value: 0,
            first_row: 0,
            most_rows: queries.iter().map(|query| row_count(query, series)).max().unwrap_or(0),
            columns: columns_beside(spec, series).take(MAX_COLUMNS).collect(),
            ruler: None,
            follows: Vec::new(),
        }
    }

    /// Whether a split read from a file can be used with `spec`, by an unknown with these `categories`.
    pub fn fits(&self, spec: &Spec, categories: usize) -> bool {
        let position = self.ruler.and_then(|ruler| match ruler.position {
            RowPosition::Input(column) => Some(column),
            RowPosition::Index | RowPosition::Share => None,
        });
        (1..=MOST_PLACES).contains(&self.trained_places(categories))
            && self.is_real() == (categories == 0)
            && u32::try_from(self.first_value).is_ok()
            && (1..=MAX_COLUMNS).contains(&self.columns.len())
            && self.columns.iter().chain(&position).all(|column| column.fits(spec))
    }

    pub fn is_real(&self) -> bool {
        self.ruler.is_some()
    }

    pub fn reads(&self, input: usize) -> bool {
        self.columns.iter().any(|column| column.0 == input)
    }

    pub fn has_rows_of(&self, other: &Self) -> bool {
        self.columns == other.columns
            && match (&self.ruler, &other.ruler) {
                (Some(own), Some(other)) => own.orders_rows_like(other),
                (own, other) => own.is_none() && other.is_none(),
            }
    }

    pub(super) fn sizes(&self, scaling: &Scaling) -> Sizes {
        Sizes::new(&self.columns, scaling)
    }

    pub fn trained_places(&self, categories: usize) -> usize {
        if self.is_real() { self.most_rows.saturating_add(1) } else { categories }
    }

    /// Describes the places of each query: those trained for, and more if a series is longer.
    pub(super) fn places(
        &self,
        scaling: &Scaling,
        queries: &[&Record],
        categories: usize,
    ) -> Places {
        let rows = |query: &Record| row_count(query, self.columns[0].0);
        let longest = queries.iter().map(|query| rows(query)).max().unwrap_or(0);
        let trained = self.trained_places(categories);
        let count = trained + longest.saturating_sub(self.most_rows).min(trained);
        let (mut features, mut terms) = (Vec::new(), Vec::new());
        let describe = |query: &&Record| {
            let (mut marks, order): (Vec<f64>, Vec<usize>) = match &self.ruler {
                Some(ruler) => ruler.marks(query, rows(query)).into_iter().unzip(),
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

    pub fn stretches(&self) -> Arc<[Stretches]> {
        let mut lengths = BTreeMap::new();
        let ends = self.first_row..self.first_row.saturating_add(self.count);
        let stretches = |series: &Series| {
            let by_length =
                lengths.entry(series.rows).or_insert_with(|| Arc::new(Lengths::new(series.rows)));
            Stretches::new(series.standard_sums(), ends.clone(), Arc::clone(by_length))
        };
        self.series.iter().map(stretches).collect()
    }

    pub fn series(&self, query: usize) -> &Series {
        &self.series[query]
    }
}
