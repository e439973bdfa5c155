//! Turns a query's inputs into network inputs.
//!
//! Each kind of view is a pair of methods: one gives the number of features, the other appends them.

use super::scaling::{Scaling, Standard, feature};
use super::wiring::row_size;
use crate::model::{Access, Record, Role, Spec, Variable};
use crate::net::Matrix;
use crate::proposal::site::Site;

pub const PRIOR_FEATURES: usize = 2;
pub const BOUND_FEATURES: usize = 4;
/// The largest arrays that are read number by number, if their order matters and if it does not.
const MAX_FLAT_ORDERED: usize = 256;
const MAX_FLAT: usize = 64;
/// The largest row that is read number by number.
const MAX_ROW: usize = 32;
/// The most columns of a table whose correlations are features.
const MAX_CORRELATED: usize = 8;

/// One input variable, ready to be encoded.
#[derive(Clone, Copy)]
pub struct Input<'a> {
    spec: &'a Spec,
    scaling: &'a Scaling,
    id: usize,
}

impl<'a> Input<'a> {
    pub fn new(spec: &'a Spec, scaling: &'a Scaling, id: usize) -> Self {
        Self { spec, scaling, id }
    }

    /// The features of each of its numbers in turn. The other views are built from these.
    pub fn encode(self, query: &Record) -> Vec<f32> {
        let (numbers, scale) = (query.numbers(self.id), self.scaling.of(self.id));
        let mut features = Vec::with_capacity(numbers.len() * scale.feature_count());
        for (index, &number) in numbers.iter().enumerate() {
            scale.push_features(index, number, &mut features);
        }
        features
    }

    pub fn whole_size(self) -> usize {
        let summaries = self.summary_columns() * self.summary_size();
        self.flat_size() * self.stride() + summaries + self.column_pairs().count()
    }

    /// The variable as a whole: number by number if it is small, and summarised if it is a sample.
    pub fn push_whole(self, query: &Record, encoded: &[f32], features: &mut Vec<f32>) {
        push_padded(features, encoded, self.flat_size() * self.stride());
        let columns = self.summary_columns();
        for column in 0..columns {
            let indices = (column..query.numbers(self.id).len()).step_by(columns);
            self.push_summary(query, encoded, indices, features);
        }
        for pair in self.column_pairs() {
            let rows = query.numbers(self.id).chunks_exact(columns);
            features.push(feature(fisher_z(rows.map(|row| pair.map(|column| row[column])))));
        }
    }

    pub fn row_size(self) -> usize {
        self.listed_row().map_or(self.summary_size(), |size| size * self.stride())
    }

    /// The numbers with one first index. Zeros if there is no such row.
    pub fn push_row(self, query: &Record, encoded: &[f32], row: usize, features: &mut Vec<f32>) {
        let size: usize = query.shape(self.id).iter().skip(1).product();
        let len = query.numbers(self.id).len();
        let indices =
            row.saturating_mul(size).min(len)..row.saturating_add(1).saturating_mul(size).min(len);
        match self.listed_row() {
            Some(_) => {
                push_padded(features, &encoded[indices.start * self.stride()..], self.row_size())
            }
            None => self.push_summary(query, encoded, indices, features),
        }
    }

    fn variable(self) -> &'a Variable {
        &self.spec.variables[self.id]
    }

    fn stride(self) -> usize {
        self.scaling.of(self.id).feature_count()
    }

    fn listed_row(self) -> Option<usize> {
        row_size(self.variable()).filter(|&size| size <= MAX_ROW)
    }

    fn flat_size(self) -> usize {
        let variable = self.variable();
        let limit =
            if variable.positional || variable.indices == 0 { MAX_FLAT_ORDERED } else { MAX_FLAT };
        variable
            .fixed_size()
            .filter(|&size| size <= limit && !self.scaling.of(self.id).is_summarised)
            .unwrap_or(0)
    }

    /// How many separate summaries it gets: one for each column of a table, or none.
    fn summary_columns(self) -> usize {
        let variable = self.variable();
        let has_own_unknowns = (variable.reads.iter()).any(|read| {
            read.access == Access::SameIndex
                && self.spec.variables[read.variable].role == Role::Unknown
        });
        let is_sample = variable.role == Role::Observed
            && variable.indices > 0
            && !variable.positional
            && !has_own_unknowns;
        if is_sample || self.flat_size() == 0 { self.listed_row().unwrap_or(1) } else { 0 }
    }

    /// The pairs of summarised columns whose correlation is a feature.
    fn column_pairs(self) -> impl Iterator<Item = [usize; 2]> {
        let columns = Some(self.summary_columns()).filter(|&count| count <= MAX_CORRELATED);
        (0..columns.unwrap_or(0)).flat_map(|second| (0..second).map(move |first| [first, second]))
    }

    fn summary_size(self) -> usize {
        self.stride() + 4
    }

    /// The mean of each feature, then the count, spread and extremes, of the numbers that are present.
    fn push_summary(
        self,
        query: &Record,
        encoded: &[f32],
        indices: impl Iterator<Item = usize> + Clone,
        features: &mut Vec<f32>,
    ) {
        let (numbers, stride) = (query.numbers(self.id), self.stride());
        let present = indices.filter(|&index| !numbers[index].is_nan());
        let count = present.clone().count();
        if count == 0 {
            return features.extend(std::iter::repeat_n(0.0, stride).chain([-1.5, 0.0, 0.0, 0.0]));
        }
        let values = |offset: usize| {
            present.clone().map(move |index| f64::from(encoded[index * stride + offset]))
        };
        let mean = |offset: usize| values(offset).sum::<f64>() / count as f64;
        features.extend((0..stride).map(|offset| mean(offset) as f32));
        let centre = mean(0);
        let variance = values(0).map(|value| (value - centre).powi(2)).sum::<f64>() / count as f64;
        let log_sd = if count > 1 { 0.5 * (variance + 1e-8).ln() } else { 0.0 };
        let [least, most] = [f64::min, f64::max].map(|pick| values(0).fold(centre, pick));
        features.extend([0.5 * (count as f64).ln() - 1.0, 0.5 * log_sd, least, most].map(feature));
    }
}

/// `atanh` of the correlation among the complete pairs. NaN if there are too few to tell.
fn fisher_z(pairs: impl Iterator<Item = [f64; 2]> + Clone) -> f64 {
    let pairs = pairs.filter(|[x, y]| !(x + y).is_nan());
    let count = pairs.clone().count();
    let mean = |side: usize| pairs.clone().map(|pair| pair[side]).sum::<f64>() / count as f64;
    let means = [mean(0), mean(1)];
    let moment = |a: usize, b: usize| {
        pairs.clone().map(|pair| (pair[a] - means[a]) * (pair[b] - means[b])).sum::<f64>()
    };
    let correlation = moment(0, 1) / (moment(0, 0).sqrt() * moment(1, 1).sqrt());
    if count > 2 { (correlation * (1.0 - 1e-9)).atanh() } else { f64::NAN }
}

/// Appends exactly `len` features: those of `source`, then zeros.
fn push_padded(features: &mut Vec<f32>, source: &[f32], len: usize) {
    features.extend(source.iter().copied().chain(std::iter::repeat(0.0)).take(len));
}

/// What a head is told of the prior and of the bounds, with a column for each site.
pub fn site_features<'a>(
    sites: impl ExactSizeIterator<Item = &'a Site>,
    usual: Standard,
) -> Matrix {
    let mut features = Matrix::zeros(PRIOR_FEATURES + BOUND_FEATURES, sites.len());
    let [centres, spreads, lowers, uppers, has_lowers, has_uppers] = features.rows_mut();
    let inverse_spread = usual.spread.recip();
    let place = |coordinate: f64| feature((coordinate - usual.centre) * inverse_spread);
    // The lanes mostly share a spread.
    let mut latest = (f64::NAN, 0.0);
    for (column, Site { support, range, is_bounded }) in sites.enumerate() {
        if support.spread != latest.0 {
            let ratio = (support.spread * inverse_spread) as f32;
            latest = (support.spread, feature(ratio.ln().into()));
        }
        (centres[column], spreads[column]) = (place(support.centre), latest.1);
        if is_bounded[0] {
            (lowers[column], has_lowers[column]) = (place(range[0]), 1.0);
        }
        if is_bounded[1] {
            (uppers[column], has_uppers[column]) = (place(range[1]), 1.0);
        }
    }
    features
}

/// The longest range whose indices each get a feature.
const MAX_ONE_HOT: usize = 32;

/// How many features say which of `len` things is meant. `None` is a length that varies.
pub fn index_size(len: Option<usize>) -> usize {
    match len {
        Some(0 | 1) => 0,
        Some(len) if len <= MAX_ONE_HOT => len,
        _ => 3,
    }
}

/// Those features, for one index.
pub fn index_features(index: usize, len: Option<usize>) -> impl Iterator<Item = f32> {
    let is_one_hot = len.is_some_and(|len| len <= MAX_ONE_HOT);
    let from_start = (index as f64).ln_1p() * 0.5 - 1.0;
    let from_end = len.map_or(0.0, |len| (len.saturating_sub(index) as f64).ln_1p() * 0.5 - 1.0);
    let smooth = [from_start, from_end, 2.0 * index as f64 / len.unwrap_or(50) as f64 - 1.0];
    (0..index_size(len)).map(move |place| {
        if is_one_hot { f32::from(place == index) } else { feature(smooth[place]) }
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_correlation_uses_the_complete_pairs() {
        // The three complete pairs have a correlation of a half.
        let pairs = [[1.0, 10.0], [2.0, 30.0], [f64::NAN, -99.0], [3.0, 20.0]];
        assert!((fisher_z(pairs.into_iter()) - 0.5 * 3_f64.ln()).abs() < 1e-8);
        assert!(fisher_z(pairs.into_iter().take(3)).is_nan());
    }
}
