//! A normal density over the unknowns, each in a centred or a non-centred form.

use std::borrow::Borrow;

use nalgebra::{DMatrix, DVector};

use super::{Particle, Points};
use crate::math::{LN_SQRT_2PI, parallel};

/// Says of each number whether a point holds its coordinate (centred) or its score (non-centred).
///
/// A score follows the prior's funnels and ends. A coordinate suits a number that the data pin down,
/// wherever the earlier numbers put its prior.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Frame(pub Vec<bool>);

impl Frame {
    #[inline]
    pub fn is_centred(&self, row: usize) -> bool {
        self.0.get(row) == Some(&true)
    }

    /// `particles` must not be empty.
    pub fn points(&self, particles: &[impl Borrow<Particle> + Sync]) -> Points {
        let dimension = particles[0].borrow().numbers.len();
        let (mut entries, len) =
            (vec![0.0; dimension * particles.len()], parallel::task_len(dimension));
        parallel::map(
            entries.chunks_mut(len * dimension).zip(particles.chunks(len)),
            |(entries, own)| {
                for (point, particle) in entries.chunks_exact_mut(dimension).zip(own) {
                    for (row, (entry, number)) in
                        point.iter_mut().zip(&particle.borrow().numbers).enumerate()
                    {
                        *entry =
                            if self.is_centred(row) { number.coordinate } else { number.score };
                    }
                }
            },
        );
        Points::from_vec(dimension, particles.len(), entries)
    }

    /// The log of the factor that turns a density of points into one of scores.
    #[inline]
    pub fn log_jacobian(&self, particle: &Particle) -> f64 {
        let centred = particle.numbers.iter().zip(&self.0).filter(|(_, is_centred)| **is_centred);
        centred.map(|(number, _)| number.log_slope).sum()
    }
}

/// The law of `mean + scale × (factor × residual)`, for standard normal residuals.
///
/// The factor is triangular, so each residual is one number's departure from its regression on the
/// earlier ones.
#[derive(Clone, Debug)]
pub(crate) struct Gaussian {
    pub frame: Frame,
    mean: DVector<f64>,
    scale: DVector<f64>,
    /// The Cholesky factor of the correlations, and its inverse. `None` is the identity.
    factor: Option<[DMatrix<f64>; 2]>,
    log_determinant: f64,
}

impl Gaussian {
    /// Correlations that are not positive definite are left out.
    pub fn new(
        frame: Frame,
        mean: DVector<f64>,
        scale: DVector<f64>,
        correlations: Option<DMatrix<f64>>,
    ) -> Self {
        let factor = correlations.and_then(DMatrix::cholesky).and_then(|cholesky| {
            let lower = cholesky.unpack();
            let identity = DMatrix::identity(mean.len(), mean.len());
            let inverse = lower.solve_lower_triangular(&identity)?;
            inverse.iter().all(|entry| entry.is_finite()).then_some([lower, inverse])
        });
        let by_factor =
            factor.as_ref().map_or(0.0, |[lower, _]| lower.diagonal().map(f64::ln).sum());
        let log_determinant = by_factor + scale.iter().map(|scale| scale.ln()).sum::<f64>();
        Self { frame, mean, scale, factor, log_determinant }
    }

    /// Standard normal scores: roughly the prior.
    pub fn standard(dimension: usize) -> Self {
        let (mean, scale) = (DVector::zeros(dimension), DVector::repeat(dimension, 1.0));
        Self::new(Frame::default(), mean, scale, None)
    }

    pub fn widened(&self, factor: f64) -> Self {
        let log_determinant = self.log_determinant + self.dimension() as f64 * factor.ln();
        Self { scale: &self.scale * factor, log_determinant, ..self.clone() }
    }

    pub fn dimension(&self) -> usize {
        self.mean.len()
    }

    /// The points with these residuals.
    pub fn colour(&self, residuals: Points) -> Points {
        let mut points = match &self.factor {
            Some([lower, _]) => lower * residuals,
            None => residuals,
        };
        self.each_entry(&mut points, |entry, mean, scale| mean + scale * entry);
        points
    }

    /// The residuals of these points.
    pub fn whiten(&self, mut points: Points) -> Points {
        self.each_entry(&mut points, |entry, mean, scale| (entry - mean) / scale);
        match &self.factor {
            Some([_, inverse]) => inverse * points,
            None => points,
        }
    }

    /// The log of the factor that turns a density of residuals into one of scores.
    #[inline]
    pub fn log_jacobian(&self, particle: &Particle) -> f64 {
        self.frame.log_jacobian(particle) - self.log_determinant
    }

    pub fn log_densities(&self, particles: &[impl Borrow<Particle> + Sync]) -> Vec<f64> {
        let residuals = self.whiten(self.frame.points(particles));
        let pairs = residuals.as_slice().chunks(self.dimension()).zip(particles);
        pairs.map(|(own, it)| log_normal(own, 1.0) + self.log_jacobian(it.borrow())).collect()
    }

    fn each_entry(&self, points: &mut Points, map: impl Fn(f64, f64, f64) -> f64) {
        let (mean, scale) = (self.mean.as_slice(), self.scale.as_slice());
        for point in points.as_mut_slice().chunks_mut(mean.len()) {
            for ((entry, &mean), &scale) in point.iter_mut().zip(mean).zip(scale) {
                *entry = map(*entry, mean, scale);
            }
        }
    }
}

/// The log density of independent normals with this standard deviation, plus the log of it for each.
#[inline]
pub(super) fn log_normal(residuals: &[f64], sd: f64) -> f64 {
    let square: f64 = residuals.iter().map(|residual| residual * residual).sum();
    -0.5 * square / (sd * sd) - residuals.len() as f64 * LN_SQRT_2PI
}
