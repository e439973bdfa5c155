//! The probabilities that a head gives a categorical unknown: the prior's, reweighted.

use super::earlier::MAX_CATEGORY_FEATURES;
use super::level::is_level;
use super::split::MOST_PLACES;
use crate::dist::{Domain, Support};
use crate::net::Matrix;

/// Outputs are in these units, so that a rare category can become certain in few steps.
pub(super) const GAIN: f64 = 2.0;

/// Whether these are small counts with a level prior. They are mostly places or labels, where
/// neighbours need not fit alike, so they do far better as categories.
pub(super) fn are_labels(support: &Support) -> bool {
    is_level(support) && support.upper < MAX_CATEGORY_FEATURES as f64
}

/// Turns a short range of counts into categories that start level. Anything else is left as it is.
pub(super) fn relabel_counts(support: &mut Support, log_prior: &mut Vec<f64>) {
    if support.domain == Domain::Counts && support.upper - support.lower < 2.0 * MOST_PLACES as f64
    {
        support.domain = Domain::Categories;
        log_prior.clear();
    }
}

/// A head's outputs, with a column for each lane or for each run of lanes.
#[derive(Clone, Copy)]
pub(super) struct Logits<'a> {
    pub outputs: &'a Matrix,
    /// The category of the first row.
    pub first: usize,
    /// Whether the categories are places along a series.
    pub are_places: bool,
}

/// One lane's distribution over the categories.
#[derive(Default)]
pub(super) struct Choice {
    /// What it was made from. The lanes of one query mostly agree on all of that.
    source: Option<(usize, [f64; 2])>,
    log_prior: Vec<f64>,
    /// The category that the lists below start at.
    first: usize,
    /// `-inf` for a category that the prior or the bounds rule out.
    log_chances: Vec<f64>,
    chances: Vec<f64>,
    /// Where the share that widening sets aside goes. They sum to 1.
    spread: Vec<f64>,
}

impl Choice {
    /// Reweights the prior by one column of `logits`. An empty `log_prior` is level over `range`.
    pub fn set(&mut self, log_prior: &[f64], range: [f64; 2], logits: Logits<'_>, column: usize) {
        let [lower, upper] = range;
        if self.source == Some((column, [lower, upper])) && self.log_prior == log_prior {
            return;
        }
        self.source = Some((column, [lower, upper]));
        log_prior.clone_into(&mut self.log_prior);
        log_prior.clone_into(&mut self.log_chances);
        self.first = if log_prior.is_empty() { lower as usize } else { 0 };
        if log_prior.is_empty() {
            self.log_chances.resize((upper - lower) as usize + 1, 0.0);
        }
        let is_inside = |category: usize| (lower..=upper).contains(&(category as f64));
        let has_room = (self.first..)
            .zip(&self.log_chances)
            .any(|(category, logit)| is_inside(category) && logit.is_finite());
        let rows = logits.outputs.rows();
        for (category, logit) in (self.first..).zip(&mut self.log_chances) {
            let row = category.checked_sub(logits.first).filter(|&row| row < rows);
            let output = row.map_or(0.0, |row| f64::from(logits.outputs.row(row)[column]));
            let is_possible = logit.is_finite() && (is_inside(category) || !has_room);
            *logit = if is_possible {
                *logit + GAIN * if output.is_finite() { output } else { 0.0 }
            } else {
                f64::NEG_INFINITY
            };
        }
        let largest = self.log_chances.iter().copied().fold(f64::MIN, f64::max);
        self.chances.clear();
        self.chances.extend(self.log_chances.iter().map(|logit| (logit - largest).exp()));
        let total = self.chances.iter().sum::<f64>().max(1.0);
        let log_total = largest + total.ln();
        self.chances.iter_mut().for_each(|chance| *chance /= total);
        self.log_chances.iter_mut().for_each(|logit| *logit -= log_total);

        // A rare event is often least unlikely when one side of a series is too short to rule it out.
        // The proposal can get there only by a jump, so places near the ends get more than their share.
        let spread = |(category, log_chance): (usize, &f64)| match log_chance.is_finite() {
            true if logits.are_places => {
                let from_ends = [category as f64 - lower, upper - category as f64];
                from_ends.map(|distance| (1.0 + distance.abs()).recip()).iter().sum()
            }
            is_possible => f64::from(is_possible),
        };
        self.spread.clear();
        self.spread.extend((self.first..).zip(&self.log_chances).map(spread));
        let total: f64 = self.spread.iter().sum();
        self.spread.iter_mut().for_each(|share| *share /= total);
    }

    pub fn log_chance(&self, category: usize) -> f64 {
        let found = self.log_chances.get(category.wrapping_sub(self.first));
        found.copied().unwrap_or(f64::NEG_INFINITY)
    }

    fn chance(&self, category: usize) -> f64 {
        self.chances.get(category.wrapping_sub(self.first)).copied().unwrap_or(0.0)
    }

    /// A possible category's chance once `level_share` of the mass is spread over them all.
    pub fn widened_chance(&self, category: usize, level_share: f64) -> f64 {
        (1.0 - level_share) * self.chance(category)
            + level_share * self.spread[category - self.first]
    }

    /// The category at `uniform` under the widened chances, and how far through its chance that is.
    pub fn pick(&self, uniform: f64, level_share: f64) -> (usize, f64) {
        let (mut left, mut picked, mut chance) = (uniform, self.first, 1.0);
        let all = (self.first..).zip(&self.log_chances);
        for (category, _) in all.filter(|(_, log_chance)| log_chance.is_finite()) {
            (picked, chance) = (category, self.widened_chance(category, level_share));
            left -= chance;
            if left < 0.0 {
                break;
            }
        }
        (picked, (1.0 + left / chance).clamp(f64::EPSILON, 1.0 - f64::EPSILON))
    }

    /// The derivatives of the log chance of `picked` by each output, whose rows start at `first`.
    pub fn differentiate(&self, picked: usize, first: usize, gradient: &mut Matrix, lane: usize) {
        for (category, row) in (first..).zip(0..gradient.rows()) {
            let slope = GAIN * (f64::from(category == picked) - self.chance(category));
            gradient.row_mut(row)[lane] = if slope.abs() > 1e-9 { slope as f32 } else { 0.0 };
        }
    }
}
