//! Fits a normal density to weighted particles, even if they are few beside its dimension.

use nalgebra::{DMatrix, DVector};

use crate::math::parallel;
use crate::proposal::{Frame, Gaussian, Particle, Points};

/// Above this dimension, correlations would cost far more than the model does, and are left out.
pub(super) const MAX_CORRELATED: usize = 320;
/// The log of the volume that centring a number must save. Less than this is noise.
const CENTRING_GAIN: f64 = 0.05;
/// Up to this dimension, centring every number is tried too. A straight ridge across bounded numbers
/// is curved in their scores, and no one number shows it.
const MAX_JOINTLY_CENTRED: usize = 8;

/// Particles, with weights that sum to 1.
#[derive(Clone)]
pub(super) struct Sample<'a> {
    pub particles: Vec<&'a Particle>,
    pub weights: Vec<f64>,
    /// If the particles are on the move, where they were. A fit is then stretched along their path.
    pub origin: Option<&'a Particle>,
}

impl<'a> Sample<'a> {
    /// Also gives the sum of the weights. Particles with none are left out.
    pub fn new(weighted: impl Iterator<Item = (&'a Particle, f64)>) -> (Self, f64) {
        let (particles, mut weights): (Vec<_>, Vec<f64>) =
            weighted.filter(|&(_, weight)| weight > 0.0).unzip();
        let total: f64 = weights.iter().sum();
        weights.iter_mut().for_each(|weight| *weight /= total);
        (Self { particles, weights, origin: None }, total)
    }

    pub fn equal(particles: &'a [Particle]) -> Self {
        Self::new(particles.iter().map(|particle| (particle, 1.0))).0
    }

    /// A stand-in with the mean of every number.
    pub fn centre(&self) -> Particle {
        let mut centre = self.particles[0].clone();
        centre.numbers.iter_mut().for_each(|number| (number.score, number.coordinate) = (0.0, 0.0));
        for (particle, weight) in self.particles.iter().zip(&self.weights) {
            for (mean, number) in centre.numbers.iter_mut().zip(&particle.numbers) {
                mean.score += weight * number.score;
                mean.coordinate += weight * number.coordinate;
            }
        }
        centre
    }

    pub fn ess(&self) -> f64 {
        crate::diagnostics::ess(&self.weights)
    }

    pub fn dimension(&self) -> usize {
        self.particles[0].numbers.len()
    }

    fn mean(&self, of: impl Fn(&Particle) -> f64) -> f64 {
        self.particles.iter().zip(&self.weights).map(|(it, weight)| weight * of(it)).sum()
    }

    /// The log of the volume of scores that a fit to this sample takes up, but for a constant.
    pub fn log_volume(&self, gaussian: &Gaussian) -> f64 {
        -self.mean(|particle| gaussian.log_jacobian(particle))
    }

    /// The fit, in the frame where it is tightest. The sample must not be empty.
    pub fn gaussian(&self) -> Gaussian {
        let dimension = self.dimension();
        let centred = Frame(vec![true; dimension]);
        let gains = self.centring_gains();
        let gain = |row: usize| gains[row];
        let frame = Frame((0..dimension).map(|row| gain(row) > CENTRING_GAIN).collect());
        let is_bent = |row: usize| !frame.is_centred(row) && gain(row).abs() > 1e-6;
        let tries_all =
            (2..=MAX_JOINTLY_CENTRED).contains(&dimension) && (0..dimension).any(is_bent);
        let one_by_one = self.gaussian_of(frame.points(&self.particles), frame);
        let least = self.log_volume(&one_by_one) - CENTRING_GAIN * dimension as f64;
        let jointly = tries_all.then(|| self.gaussian_of(centred.points(&self.particles), centred));
        jointly.filter(|jointly| self.log_volume(jointly) < least).unwrap_or(one_by_one)
    }

    /// For each number, the log of the volume that centring it would save, were it alone.
    fn centring_gains(&self) -> Vec<f64> {
        // Sums about the first particle keep the digits of a narrow spread.
        let (first, len) = (&self.particles[0].numbers, parallel::task_len(self.dimension()));
        let parts = parallel::map(
            self.particles.chunks(len).zip(self.weights.chunks(len)),
            |(own, weights)| {
                let mut sums = vec![[0.0; 5]; first.len()];
                for (particle, weight) in own.iter().zip(weights) {
                    for ((sums, number), first) in sums.iter_mut().zip(&particle.numbers).zip(first)
                    {
                        let [score, place] =
                            [number.score - first.score, number.coordinate - first.coordinate];
                        let terms = [score, score * score, place, place * place, number.log_slope];
                        sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum += weight * term);
                    }
                }
                sums
            },
        );
        let sums =
            |row: usize| std::array::from_fn(|term| parts.iter().map(|it| it[row][term]).sum());
        let gain = |[score, scores, place, places, log_slope]: [f64; 5]| {
            let gain = 0.5 * ((scores - score * score) / (places - place * place)).ln() + log_slope;
            if gain.is_finite() { gain } else { 0.0 }
        };
        (0..first.len()).map(sums).map(gain).collect()
    }

    /// The fit to one point for each particle.
    pub fn gaussian_of(&self, mut points: Points, frame: Frame) -> Gaussian {
        let (mean, scale) = self.moments(&points);
        let is_correlated = (2..=MAX_CORRELATED).contains(&mean.len()) && points.ncols() >= 4;
        let correlations = is_correlated.then(|| {
            for (point, weight) in points.as_mut_slice().chunks_mut(mean.len()).zip(&self.weights) {
                let root = weight.sqrt();
                for ((entry, mean), scale) in point.iter_mut().zip(&mean).zip(&scale) {
                    *entry = root * (*entry - mean) / scale;
                }
            }
            cross_validated(&points, &self.weights)
        });
        let mut correlations = correlations.flatten();
        if let Some((correlations, origin)) = correlations.as_mut().zip(self.origin) {
            let path = (frame.points(&[origin]).column(0) - &mean).component_div(&scale);
            correlations.ger(1.0, &path, &path, 1.0);
        }
        Gaussian::new(frame, mean, scale, correlations)
    }

    /// Each row's mean and standard deviation. The second is never lost in the rounding of the first.
    fn moments(&self, points: &Points) -> (DVector<f64>, DVector<f64>) {
        let dimension = points.nrows();
        let weighted = || points.as_slice().chunks(dimension).zip(&self.weights);
        let (mut mean, mut variance) = (vec![0.0; dimension], vec![0.0; dimension]);
        for (point, weight) in weighted() {
            mean.iter_mut().zip(point).for_each(|(sum, entry)| *sum += weight * entry);
        }
        for (point, weight) in weighted() {
            for ((sum, entry), mean) in variance.iter_mut().zip(point).zip(&mean) {
                *sum += weight * (entry - mean) * (entry - mean);
            }
        }
        let sd =
            |row: usize, _| variance[row].sqrt().max(1e-14 * mean[row].abs()).clamp(1e-150, 1e150);
        let scale = DVector::from_fn(dimension, sd);
        (DVector::from_vec(mean), scale)
    }
}

/// The second moments of columns that carry the roots of their weights.
///
/// A sample's own eigenvalues are too far apart, and a proposal that is too narrow in any direction
/// fails. So each half finds the directions, and the other half measures the variance along them
/// (Lam, 2016).
fn cross_validated(columns: &Points, weights: &[f64]) -> Option<DMatrix<f64>> {
    let mut reached = 0.0;
    let is_past_half = |weight: &f64| {
        reached += weight;
        reached > 0.5
    };
    let middle = weights.iter().position(is_past_half)?.clamp(1, weights.len() - 1);
    let moments = |half: std::ops::Range<usize>| {
        let total: f64 = weights[half.clone()].iter().sum();
        let own = columns.columns(half.start, half.len());
        own * own.transpose() / total
    };
    let halves = parallel::map([0..middle, middle..weights.len()], moments);
    let along = |directions: &DMatrix<f64>, variances: &DMatrix<f64>| {
        let is_finite = directions.iter().all(|entry| entry.is_finite());
        let steps = 100 * directions.nrows();
        let eigen = is_finite.then(|| directions.clone().try_symmetric_eigen(1e-15, steps))??;
        let mut scaled = eigen.eigenvectors;
        let images = variances * &scaled;
        for (mut direction, image) in scaled.column_iter_mut().zip(images.column_iter()) {
            direction *= direction.dot(&image).max(1e-15).sqrt();
        }
        Some(&scaled * scaled.transpose())
    };
    let both = parallel::map([0, 1], |own| along(&halves[own], &halves[1 - own]));
    Some(0.5 * (both[0].as_ref()? + both[1].as_ref()?))
}
