//! Metropolis moves, which spread resampled particles out again. None needs a gradient.

use rayon::prelude::*;

use super::Integral;
use super::covariance::Sample;
use super::integral::CHUNK;
use crate::math::{Rng, mix_seed};
use crate::proposal::{Frame, Gaussian, Particle, Points};

/// The share of moves that a step size is tuned to have accepted.
const ACCEPTANCE: f64 = 0.3;

/// The log of the density that the moves keep, at each particle.
pub(super) type Density<'a> = &'a (dyn Fn(&[Particle]) -> Vec<f64> + Sync);

/// Moves a population by its own shape.
pub(super) struct Mover {
    /// The share of a residual that a Crank–Nicolson move draws afresh, as a standard deviation.
    step: f64,
    /// How far particles should travel in one call. At 1, each is about as far as a fresh draw.
    distance: f64,
}

/// One move of some particles, shaped by others.
struct Sweep<'a> {
    integral: &'a Integral<'a>,
    density: Density<'a>,
    gaussian: &'a Gaussian,
    /// With these points it is differential evolution.
    others: Option<&'a Points>,
    step: f64,
}

impl Mover {
    pub fn new(distance: f64) -> Self {
        Self { step: 0.7, distance }
    }

    /// Sweeps until the particles have gone far enough, or for as long as that should have taken.
    ///
    /// Each half of the population is moved by the shape of the other. Moved by its own shape, it would
    /// shrink a little every time, and in many dimensions collapse.
    pub fn spread(
        &mut self,
        integral: &Integral<'_>,
        density: Density<'_>,
        particles: &mut [Particle],
        rng: &mut Rng,
    ) {
        let (dimension, count) = (integral.dimension(), particles.len());
        let half = count.div_ceil(2);
        let shape = |own: &[Particle]| {
            let gaussian = Sample::equal(own).gaussian();
            (gaussian.frame.points(own), gaussian)
        };
        let shapes: Vec<(Points, Gaussian)> = particles.par_chunks(half).map(shape).collect();
        let most = (self.distance * (8.0 + 0.5 * dimension as f64).min(40.0)) as usize;
        // Differences between particles cross between modes, but do little in many dimensions.
        let period = 2 + dimension / 8;
        let mut travelled = 0.0;
        for index in 0..most {
            if (index >= 2 && travelled >= self.distance) || !integral.budget.allows(count) {
                return;
            }
            let (is_differential, seed) = (index % period == period - 1, rng.seed());
            let halves = particles.chunks_mut(half).zip(shapes.iter().rev());
            let chunks =
                halves.flat_map(|(own, shape)| own.chunks_mut(CHUNK).map(move |it| (it, shape)));
            let sweep = |(chunk, (own, (points, gaussian))): (usize, (_, &(Points, Gaussian)))| {
                let others = is_differential.then_some(points);
                let sweep = Sweep { integral, density, gaussian, others, step: self.step };
                sweep.run(own, &mut Rng::new(mix_seed(seed, chunk as u64)))
            };
            let moved: Vec<[f64; 2]> =
                Vec::from_iter(chunks).into_par_iter().enumerate().map(sweep).collect();
            let [accepted, distance] =
                [0, 1].map(|at| moved.iter().map(|it| it[at]).sum::<f64>() / count as f64);
            travelled += distance;
            if !is_differential {
                self.step = (self.step * (accepted - ACCEPTANCE).exp()).clamp(1e-3, 2.0);
            }
            if std::env::var_os("AMCI_TRACE").is_some() {
                eprint!("{accepted:.2}/{:.2} ", self.step);
            }
        }
    }
}

impl Sweep<'_> {
    /// Returns how many particles moved, and how far in all.
    fn run(&self, particles: &mut [Particle], rng: &mut Rng) -> [f64; 2] {
        let (frame, dimension) = (&self.gaussian.frame, self.gaussian.dimension());
        let points = frame.points(particles);
        let before = self.gaussian.whiten(points.clone());
        let (after, proposed) = match self.others {
            Some(others) => {
                let proposed = differential(points, others, rng);
                (self.gaussian.whiten(proposed.clone()), proposed)
            }
            None => {
                let after = crank_nicolson(before.clone(), self.step, rng);
                (after.clone(), self.gaussian.colour(after))
            }
        };
        let candidates = self.integral.run(&proposed, frame);
        let (old, new) = ((self.density)(particles), (self.density)(&candidates));
        let mut moved = [0.0; 2];
        for (lane, (particle, candidate)) in particles.iter_mut().zip(candidates).enumerate() {
            let [from, to] =
                [&before, &after].map(|it| &it.as_slice()[lane * dimension..][..dimension]);
            let sum = |term: fn(f64, f64) -> f64| -> f64 {
                from.iter().zip(to).map(|(&from, &to)| term(from, to)).sum()
            };
            let mut log_ratio = new[lane] - old[lane];
            log_ratio += frame.log_jacobian(particle) - frame.log_jacobian(&candidate);
            if self.others.is_none() {
                log_ratio += 0.5 * sum(|from, to| to * to - from * from);
            }
            if rng.uniform().ln() < log_ratio {
                *particle = candidate;
                let distance = sum(|from, to| (to - from) * (to - from)) / (2 * dimension) as f64;
                moved = [moved[0] + 1.0, moved[1] + distance.min(1.0)];
            }
        }
        moved
    }
}

/// Preconditioned Crank–Nicolson: it keeps the fitted normal, so only the misfit limits its step.
fn crank_nicolson(mut residuals: Points, step: f64, rng: &mut Rng) -> Points {
    let dimension = residuals.nrows();
    for point in residuals.as_mut_slice().chunks_mut(dimension) {
        let fresh = (step * (0.5 + rng.uniform())).min(1.0);
        let kept = (1.0 - fresh * fresh).sqrt();
        point.iter_mut().for_each(|entry| *entry = kept * *entry + fresh * rng.normal());
    }
    residuals
}

/// Differential evolution: a step along the difference of two other particles. At full length it goes
/// from one mode to another, and in one number alone it suits a discrete unknown.
fn differential(mut points: Points, others: &Points, rng: &mut Rng) -> Points {
    let dimension = points.nrows();
    for point in points.as_mut_slice().chunks_mut(dimension) {
        let [from, to] = [(); 2].map(|()| others.column(rng.below(others.ncols())));
        let rows = match rng.below(3) {
            0 => Some(rng.below(dimension)).map_or(0..0, |row| row..row + 1),
            _ => 0..dimension,
        };
        let length = match rng.below(4) {
            0 => 1.0,
            _ => 2.0 * (-4.0 * rng.uniform()).exp() / (rows.len() as f64).sqrt(),
        };
        rows.for_each(|row| point[row] += length * (to[row] - from[row]));
    }
    points
}

/// Moves each particle alone up the integrand, by random-walk steps whose size it learns as it goes.
/// Being Metropolis moves, they stop where the mass is, short of a spike that holds none.
pub(super) fn climb(
    integral: &Integral<'_>,
    particles: &mut [Particle],
    steps: usize,
    rng: &mut Rng,
) {
    if particles.is_empty() {
        return;
    }
    let (dimension, frame) = (integral.dimension(), Frame::default());
    let mut sizes = vec![(dimension as f64).sqrt().recip(); particles.len()];
    for _ in 0..steps {
        let mut points = frame.points(particles);
        for (point, size) in points.as_mut_slice().chunks_mut(dimension).zip(&sizes) {
            // A region can be thin in one number and long in another.
            let (only, size) = (rng.below(2 * dimension), size * rng.normal().exp());
            for (row, entry) in point.iter_mut().enumerate() {
                if only == row || only >= dimension {
                    *entry += size * rng.normal();
                }
            }
        }
        let candidates = integral.evaluate(&points, &frame);
        for ((particle, size), candidate) in particles.iter_mut().zip(&mut sizes).zip(candidates) {
            let is_taken =
                rng.uniform().ln() < candidate.log_integrand() - particle.log_integrand();
            *size = (*size * (f64::from(is_taken) - ACCEPTANCE).exp()).min(2.0);
            if is_taken {
                *particle = candidate;
            }
        }
    }
}
