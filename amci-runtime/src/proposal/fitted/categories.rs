//! The unknowns that have few values, which no normal density can stand in for.
//!
//! A category `k` owns the coordinates from `k` to `k + 1`. The category gets a probability of its own and
//! shifts the other numbers' means. What is left, the place within its cell, is pure noise.

use nalgebra::{DMatrix, DVector};

use super::{Particle, Points};
use crate::math::{LN_SQRT_2PI, normal_cdf};
use crate::proposal::overdispersion::normal_scores;

/// About how many of a draw's categories are picked blindly: usually, and in an overdispersed draw.
const BLIND_PICKS: [f64; 2] = [0.1, 1.5];
/// Regression on the earlier ones can lower a category's chance to this share of its frequency.
const LEAST_SHARE: f64 = 0.1;
/// Keeps a place in a cell from rounding onto the cell's end.
const INSIDE: f64 = 1e-10;

#[derive(Clone, Debug, Default)]
pub(crate) struct Categories {
    rows: Vec<usize>,
    /// For each of those, the frequency of each category.
    frequencies: Vec<Vec<f64>>,
    means: DVector<f64>,
    /// Column `j` has the slopes of the `j`th on the earlier ones. They serve if it has two categories.
    gradients: DMatrix<f64>,
    /// The slopes of every other number on them.
    effects: DMatrix<f64>,
}

impl Categories {
    /// The rows that are categorical in all of these particles.
    pub fn rows(particles: &[&Particle]) -> Vec<usize> {
        let is_categorical =
            |&row: &usize| particles.iter().all(|it| it.numbers[row].categories > 0);
        (0..particles[0].numbers.len()).filter(is_categorical).collect()
    }

    /// `points` are the particles', centred in those rows. The weights sum to 1, and are worth `ess`.
    pub fn fit(particles: &[&Particle], points: &Points, weights: &[f64], ess: f64) -> Self {
        let rows = Self::rows(particles);
        if rows.is_empty() {
            return Self::default();
        }
        let frequencies = |&row: &usize| {
            let count = particles.iter().map(|it| it.numbers[row].categories).max().unwrap_or(1);
            let mut frequencies = vec![0.0; count as usize];
            for (particle, weight) in particles.iter().zip(weights) {
                frequencies[particle.numbers[row].value as usize] += weight;
            }
            frequencies
        };
        let (count, weights) = (rows.len(), DVector::from_column_slice(weights));
        let mut values = DMatrix::from_fn(count, points.ncols(), |at, lane| {
            particles[lane].numbers[rows[at]].value
        });
        let means = &values * &weights;
        values.column_iter_mut().for_each(|mut column| column -= &means);
        let mut weighted = values.transpose();
        weighted.column_iter_mut().for_each(|mut column| column.component_mul_assign(&weights));
        // The ridge is a few particles' worth, so that a rare category gets no slopes from chance.
        let ridge = DMatrix::identity(count, count) * (0.25 * count as f64 / ess).max(1e-9);
        let (mut gradients, mut effects) =
            (DMatrix::zeros(count, count), DMatrix::zeros(points.nrows(), count));
        if let Some(cholesky) = (&values * &weighted + ridge).cholesky() {
            effects = cholesky.solve(&(points * &weighted).transpose()).transpose();
            rows.iter().for_each(|&row| effects.row_mut(row).fill(0.0));
            let (lower, identity) = (cholesky.unpack(), DMatrix::identity(count, count));
            let inverse = lower.solve_lower_triangular(&identity).unwrap_or(identity);
            gradients = DMatrix::from_fn(count, count, |earlier, at| {
                -inverse[(at, earlier)] * lower[(at, at)]
            });
        }
        Self {
            frequencies: rows.iter().map(frequencies).collect(),
            rows,
            means,
            gradients,
            effects,
        }
    }

    /// The chance of a category of the `at`th, given the departures of the earlier ones from their means.
    fn chances(&self, at: usize, departures: &[f64]) -> impl Fn(usize, bool) -> f64 {
        let frequencies = &self.frequencies[at];
        let mut shift = 0.0;
        if let [no, yes] = frequencies[..] {
            let terms =
                self.gradients.as_slice()[at * self.count()..].iter().zip(&departures[..at]);
            shift = terms.map(|(slope, departure)| slope * departure).sum();
            shift = shift.min((1.0 - LEAST_SHARE) * no).max((LEAST_SHARE - 1.0) * yes);
        }
        move |category, is_wide| {
            let blind = (BLIND_PICKS[usize::from(is_wide)] / (2 + self.rows.len()) as f64).min(1.0);
            frequencies.get(category).map_or(0.0, |frequency| {
                let own = frequency + if category == 0 { -shift } else { shift };
                (1.0 - blind) * own + blind / frequencies.len() as f64
            })
        }
    }

    /// How many uniforms [`attach`](Self::attach) needs for a point.
    pub fn count(&self) -> usize {
        self.rows.len()
    }

    /// Takes the categories out of these points, and leaves normal noise in their rows. Returns the logs
    /// of what that takes out of each point's density: usually, and if it is overdispersed.
    pub fn detach(&self, points: &mut Points) -> Vec<[f64; 2]> {
        let mut logs = vec![[0.0; 2]; points.ncols()];
        if self.rows.is_empty() {
            return logs;
        }
        let mut departures = points.select_rows(&self.rows);
        let place = |entry: f64| if entry.is_finite() { entry - entry.floor() } else { 0.5 };
        let places = departures.map(|entry| place(entry).clamp(INSIDE, 1.0 - INSIDE));
        let noise = normal_scores(places.as_slice());
        let columns =
            departures.as_mut_slice().chunks_mut(self.count()).zip(noise.chunks(self.count()));
        for (((departures, noise), logs), mut point) in
            columns.zip(&mut logs).zip(points.column_iter_mut())
        {
            let (mut chances, mut log_stretch) = ([1.0; 2], 0.0);
            for (at, &row) in self.rows.iter().enumerate() {
                let category = if point[row] >= 0.0 { point[row] as usize } else { usize::MAX };
                let chance = self.chances(at, departures);
                chances =
                    [chances[0] * chance(category, false), chances[1] * chance(category, true)];
                drop(chance);
                // A logarithm is slow, and needed only before the product can underflow.
                if at % 16 == 15 || at + 1 == self.count() {
                    *logs = [0, 1]
                        .map(|wide| logs[wide] + std::mem::replace(&mut chances[wide], 1.0).ln());
                }
                log_stretch += 0.5 * noise[at] * noise[at] + LN_SQRT_2PI;
                (departures[at], point[row]) = (point[row].floor() - self.means[at], noise[at]);
            }
            *logs = logs.map(|log| log + log_stretch);
        }
        points.gemm(-1.0, &self.effects, &departures, 1.0);
        logs
    }

    /// The inverse, for one point. `uniform(at)` picks each category.
    pub fn attach(&self, point: &mut [f64], uniform: impl Fn(usize) -> f64, is_wide: bool) {
        let mut departures = vec![0.0; self.count()];
        for (at, &row) in self.rows.iter().enumerate() {
            let (chance, mut left) = (self.chances(at, &departures), uniform(at));
            let last = self.frequencies[at].len() - 1;
            let category = (0..last).find(|&category| {
                left -= chance(category, is_wide);
                left < 0.0
            });
            drop(chance);
            let category = category.unwrap_or(last) as f64;
            departures[at] = category - self.means[at];
            let place = normal_cdf(point[row]);
            point[row] = category + place.clamp(INSIDE, 1.0 - INSIDE);
            let effects = point.iter_mut().zip(self.effects.column(at));
            effects.for_each(|(entry, effect)| *entry += effect * departures[at]);
        }
    }
}
