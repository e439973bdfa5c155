//! One component of a fitted mixture: a normal density, reshaped where the particles show that it should be.

use std::borrow::Borrow;

use super::gaussian::log_normal;
use super::{Categories, Gaussian, Hubs, Marginal, Particle, Points};
use crate::proposal::overdispersion::normal_scores;

/// A draw takes independent residuals from the marginals, couples them through the hubs, correlates them
/// by the normal fit, and adds the categories. An overdispersed draw takes wide normal residuals instead.
#[derive(Clone, Debug)]
pub(crate) struct Component {
    /// How much of the integral it stands for, beside the others.
    pub mass: f64,
    pub marginals: Vec<Marginal>,
    pub hubs: Hubs,
    pub gaussian: Gaussian,
    pub categories: Categories,
}

impl Component {
    /// Roughly the prior.
    pub(super) fn standard(dimension: usize, mass: f64) -> Self {
        Self {
            mass,
            marginals: vec![Marginal::normal(dimension); dimension],
            hubs: Hubs::default(),
            gaussian: Gaussian::standard(dimension),
            categories: Categories::default(),
        }
    }

    /// Any wider, and in many dimensions an overdispersed draw would never come near the fit.
    fn overdispersion(&self) -> f64 {
        1.0 + 2.5 / (self.marginals.len() as f64).sqrt()
    }

    /// One point for each of `lanes`, in its frame. `uniform(row, lane)` drives them: first the
    /// categories, then the residuals.
    pub(super) fn draw(
        &self,
        lanes: &[usize],
        uniform: impl Fn(usize, usize) -> f64,
        is_wide: bool,
    ) -> Points {
        let (dimension, first) = (self.marginals.len(), self.categories.count());
        let mut residuals = vec![0.0; dimension * lanes.len()];
        let mut own = Vec::with_capacity(lanes.len());
        // Row by row, each marginal's tables are read while they are in cache.
        for (row, marginal) in self.marginals.iter().enumerate() {
            own.clear();
            own.extend(lanes.iter().map(|&lane| uniform(first + row, lane)));
            if !is_wide {
                marginal.quantiles(&mut own);
            }
            residuals
                .chunks_exact_mut(dimension)
                .zip(&own)
                .for_each(|(point, &it)| point[row] = it);
        }
        if is_wide {
            let factor = self.overdispersion();
            residuals = normal_scores(&residuals);
            residuals.iter_mut().for_each(|residual| *residual *= factor);
        }
        let mut residuals = Points::from_vec(dimension, lanes.len(), residuals);
        self.hubs.couple(&mut residuals);
        let mut points = self.gaussian.colour(residuals);
        for (point, &lane) in points.as_mut_slice().chunks_mut(dimension).zip(lanes) {
            self.categories.attach(point, |row| uniform(row, lane), is_wide);
        }
        points
    }

    /// Calls `read` with each particle's residuals, and the logs of the factors that turn their density
    /// into one of scores: usually, and if they are overdispersed.
    fn map_residuals<T>(
        &self,
        particles: &[impl Borrow<Particle> + Sync],
        read: impl Fn(&[f64], [f64; 2]) -> T,
    ) -> Vec<T> {
        let mut points = self.gaussian.frame.points(particles);
        let by_categories = self.categories.detach(&mut points);
        let mut residuals = self.gaussian.whiten(points);
        let by_hubs = self.hubs.uncouple(&mut residuals);
        let each = residuals.as_slice().chunks(self.marginals.len()).zip(particles).enumerate();
        let read = |(lane, (own, particle)): (usize, (&[f64], &_))| {
            let shared = self.gaussian.log_jacobian(Borrow::borrow(particle)) + by_hubs[lane];
            read(own, by_categories[lane].map(|log| log + shared))
        };
        each.map(read).collect()
    }

    /// For each particle: its log density, and that of the overdispersed copy.
    pub fn log_densities(&self, particles: &[Particle]) -> Vec<[f64; 2]> {
        let factor = self.overdispersion();
        let log_volume = self.marginals.len() as f64 * factor.ln();
        self.map_residuals(particles, |residuals, [usual, wide]| {
            let each = residuals.iter().zip(&self.marginals);
            let shaped: f64 =
                each.map(|(&residual, marginal)| marginal.log_density(residual)).sum();
            // Far out, a coordinate overflows.
            [usual + shaped, wide + log_normal(residuals, factor) - log_volume]
                .map(|it| it.max(f64::MIN))
        })
    }

    /// Its log density if its residuals were normal, with no defensive tails.
    pub(super) fn log_plain_density(&self, particle: &Particle) -> f64 {
        self.map_residuals(&[particle], |residuals, [usual, _]| usual + log_normal(residuals, 1.0))
            [0]
    }
}
