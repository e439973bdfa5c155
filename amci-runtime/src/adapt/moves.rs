//! Metropolis moves, which spread resampled particles out again. None needs a gradient.

use super::covariance::Sample;
use super::integral::CHUNK;
use super::{Integral, clusters};
use crate::math::{PointSet, Rng, mix_seed, parallel};
use crate::proposal::{Frame, Gaussian, Mixture, Overdispersion, Particle, Points, Segment};

/// The share of moves that a step size is tuned to have accepted.
pub(super) const ACCEPTANCE: f64 = 0.3;

/// A population that lags behind its density narrows along the way that it must go, and then lags more.
/// So moves are stretched along its path over this many calls, as in covariance matrix adaptation.
const PATH_LENGTH: usize = 2;
/// It lags if moves raise its mean log density by this many standard errors. It then gets more of them.
const LAGGING: f64 = 4.0;
const MAX_CATCHING_UP: usize = 8;

/// The rounds of moves for categories, for each unit of distance.
const EXCHANGES: f64 = 6.0;
/// A step in a category's score that is likely to change the category.
pub(super) const FLIP: f64 = 2.0;

/// The log of the density that the moves keep, at each particle.
pub(super) type Density<'a> = &'a (dyn Fn(&[Particle]) -> Vec<f64> + Sync);

/// Moves a population by its own shape.
pub(super) struct Mover {
    /// The share of a residual that a Crank–Nicolson move draws afresh, as a standard deviation.
    step: f64,
    /// How far particles should travel in one call. At 1, each is about as far as a fresh draw.
    distance: f64,
    /// Where the population was at each of the last few calls, oldest first.
    centres: Vec<Particle>,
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
        Self { step: 0.7, distance, centres: Vec::new() }
    }

    /// Spreads the particles out, and does so again for as long as their density is still rising.
    pub fn spread(
        &mut self,
        integral: &Integral<'_>,
        density: Density<'_>,
        particles: &mut [Particle],
        rng: &mut Rng,
    ) {
        let moments = |particles: &[Particle]| {
            let (logs, count) = (density(particles), particles.len() as f64);
            let mean = logs.iter().sum::<f64>() / count;
            (mean, (logs.iter().map(|log| (log - mean).powi(2)).sum::<f64>() / count).sqrt())
        };
        let (mut before, _) = moments(particles);
        for _ in 0..MAX_CATCHING_UP {
            self.travel(integral, density, particles, rng);
            let (after, spread) = moments(particles);
            if after - before <= LAGGING * spread / (particles.len() as f64).sqrt() {
                return;
            }
            before = after;
        }
    }

    /// Sweeps until the particles have gone far enough, or for as long as that should have taken.
    ///
    /// Each half of the population is moved by the shape of the other. Moved by its own shape, it would
    /// shrink a little every time, and in many dimensions collapse.
    pub fn travel(
        &mut self,
        integral: &Integral<'_>,
        density: Density<'_>,
        particles: &mut [Particle],
        rng: &mut Rng,
    ) {
        let (dimension, count) = (integral.dimension(), particles.len());
        let half = count.div_ceil(2);
        let shape = |own: &[Particle]| {
            let gaussian = Sample { origin: self.centres.first(), ..Sample::equal(own) }.gaussian();
            (gaussian.frame.points(own), gaussian)
        };
        let shapes = parallel::map(particles.chunks(half), shape);
        if particles[0].numbers.iter().any(|number| number.categories > 0) {
            exchange(integral, density, particles, self.distance, rng);
        }
        self.centres.push(Sample::equal(particles).centre());
        self.centres.drain(..self.centres.len().saturating_sub(PATH_LENGTH));
        let most = (self.distance * (12.0 + 0.5 * dimension as f64).min(28.0)) as usize;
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
            let moved = parallel::map(chunks.enumerate(), sweep);
            let [accepted, distance] =
                [0, 1].map(|at| moved.iter().map(|it| it[at]).sum::<f64>() / count as f64);
            travelled += distance;
            if !is_differential {
                self.step = (self.step * (accepted - ACCEPTANCE).exp()).clamp(1e-3, 2.0);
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

/// Moves for categories, which small steps seldom change: flips of one or two, and independent draws
/// from a fit to the other half.
fn exchange(
    integral: &Integral<'_>,
    density: Density<'_>,
    particles: &mut [Particle],
    distance: f64,
    rng: &mut Rng,
) {
    let (dimension, half, frame) =
        (integral.dimension(), particles.len().div_ceil(2), Frame::default());
    let fit = |own| Mixture::new(clusters::components(Sample::equal(own), 1.0, 2, 1.0), dimension);
    let mixtures = parallel::map(particles.chunks(half), fit);
    for _ in 0..(EXCHANGES * distance).ceil() as usize {
        if !integral.budget.allows(2 * particles.len()) {
            return;
        }
        let seed = rng.seed();
        let halves = particles.chunks_mut(half).zip(mixtures.iter().rev());
        parallel::map(halves.enumerate(), |(index, (own, mixture))| {
            let rng = &mut Rng::new(mix_seed(seed, index as u64));
            let points = PointSet::Independent { seed: rng.seed() };
            let segments = [Segment::new(points, own.len(), Overdispersion::LEAST)];
            let (target, units) = (integral.target(), integral.margin_units());
            let drawn = integral.finish(mixture.draw(integral.space, &segments, target, units));
            let log_weights = |all: &[Particle]| {
                density(all).iter().zip(mixture.log_densities(all)).map(|(a, b)| a - b).collect()
            };
            accept(own, drawn, &log_weights, rng);

            let mut points = frame.points(own);
            for (point, particle) in points.as_mut_slice().chunks_mut(dimension).zip(&*own) {
                let rows = Vec::from_iter(
                    (0..dimension).filter(|&row| particle.numbers[row].categories > 0),
                );
                for _ in 0..rows.len().min(1 + rng.below(2)) {
                    point[rows[rng.below(rows.len())]] += FLIP * rng.normal();
                }
            }
            accept(own, integral.run(&points, &frame), density, rng);
        });
    }
}

/// Metropolis's rule, by the ratio of `density`.
fn accept(
    particles: &mut [Particle],
    candidates: Vec<Particle>,
    density: Density<'_>,
    rng: &mut Rng,
) {
    let log_ratios =
        Vec::from_iter(density(&candidates).iter().zip(density(particles)).map(|(a, b)| a - b));
    for ((particle, candidate), log_ratio) in particles.iter_mut().zip(candidates).zip(log_ratios) {
        if rng.uniform().ln() < log_ratio {
            *particle = candidate;
        }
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::adapt::Budget;
    use crate::model::Program;
    use crate::prelude::*;
    use crate::proposal::Space;

    model! {
        Mirrored {
            prior { x ~ Normal(0, 1); }
            likelihood { factor(-0.5 * ((x.abs() - 1.0) / 1e-4).powi(2)); }
            target mean { x }
        }

        /// Each switch is on nine times in ten, beside a level that the data pin down.
        Switches {
            prior {
                level ~ Normal(0, 1);
                on[j in 0..4]: bool ~ Bernoulli(0.9);
            }
            likelihood { factor(-0.5 * (level / 1e-4).powi(2)); }
            target mean { level }
        }
    }

    /// The mean of the last number, once particles that start at these values have travelled so many times.
    fn mean_after_moves(program: &Program, values: &Points, times: usize) -> f64 {
        let (query, budget) = (crate::model::Record::default(), Budget::unlimited());
        let space = Space::new(program, &query);
        let integral = Integral::new(&space, None, &budget);
        let mut particles = integral.finish(space.locate(values, None, &[]));
        let density = |all: &[Particle]| all.iter().map(Particle::log_integrand).collect();
        let (mut mover, rng) = (Mover::new(0.4), &mut Rng::new(0));
        (0..times).for_each(|_| mover.travel(&integral, &density, &mut particles, rng));
        let last = particles.iter().map(|it| it.numbers[values.nrows() - 1].value);
        last.sum::<f64>() / particles.len() as f64
    }

    #[test]
    fn particles_cross_between_narrow_modes() {
        let rng = &mut Rng::new(1);
        let start =
            |_, at: usize| if at.is_multiple_of(10) { -1.0 } else { 1.0 } + 1e-4 * rng.normal();
        // The mean starts at 0.8, on its way to 0.
        let mean = mean_after_moves(&Mirrored::program(), &Points::from_fn(1, 2048, start), 10);
        assert!(mean < 0.7, "{mean}");
    }

    #[test]
    fn categories_change_though_all_particles_start_with_one() {
        let rng = &mut Rng::new(1);
        let start = |row, _| if row == 0 { 1e-4 * rng.normal() } else { 0.0 };
        let mean = mean_after_moves(&Switches::program(), &Points::from_fn(5, 512, start), 1);
        // The mean starts at 0, on its way to 0.9.
        assert!(mean > 0.27, "{mean}");
    }
}
