//! Sequential Monte Carlo: moves particles through densities that end at an integrand.

use super::moves::Mover;
use super::resampling::resample;
use super::{Budget, Effort, Integral};
use crate::diagnostics::ess;
use crate::math::{Rng, normalise_logs};
use crate::proposal::{Gaussian, Particle, Space};

/// The share of the particles that stays effective from one temperature to the next.
const TEMPERED_SHARE: f64 = 0.5;
/// The share that is above each new floor on an event's margin.
pub(super) const FLOOR_SHARE: f64 = 0.125;
/// Enough floors to pass the smallest `f64`.
const MAX_STAGES: usize = 400;
/// The fewest particles that can stand for a region.
const FEWEST_ALIVE: usize = 12;
/// Draws are made wider and wider, by these factors, until some have weight.
const OVERDISPERSIONS: [f64; 6] = [1.0, 1.5, 2.5, 4.0, 8.0, 16.0];

/// `size` equally weighted draws from a query's posterior, or from as near it as the budget reaches.
pub(crate) fn posterior_particles(
    space: &Space<'_>,
    size: usize,
    budget: &Budget,
    rng: &mut Rng,
) -> Vec<Particle> {
    let integral = Integral::new(space, None, budget);
    // No refitting follows to mend a poor spread, so the particles move further than at first.
    let mut population = Population { size, ..Population::new(&integral, Vec::new(), Effort(1)) };
    population.temper_from(&Gaussian::standard(space.dimension()), rng);
    population.particles
}

pub(super) struct Population<'a> {
    integral: &'a Integral<'a>,
    pub particles: Vec<Particle>,
    size: usize,
    mover: Mover,
}

impl<'a> Population<'a> {
    pub fn new(integral: &'a Integral<'a>, particles: Vec<Particle>, effort: Effort) -> Self {
        let size = effort.particles(integral.dimension());
        Self { integral, particles, size, mover: Mover::new(effort.distance()) }
    }

    fn alive(&self) -> usize {
        self.particles.iter().filter(|particle| particle.log_integrand().is_finite()).count()
    }

    /// From `start`, widened until it reaches the integrand. No particles are left if it never does.
    pub fn temper_from(&mut self, start: &Gaussian, rng: &mut Rng) {
        let mut best = (Vec::new(), start.clone());
        for (round, factor) in OVERDISPERSIONS.into_iter().enumerate() {
            let (wider, count) = (start.widened(factor), self.size << (2 * round).min(4));
            // Only the data can show that a vast count is possible after all.
            let is_search = round > 0 && self.integral.aim.is_some();
            let alive = self.integral.sample(&wider, count, is_search, rng);
            if alive.len() > best.0.len() {
                best = (alive, wider);
            }
            if best.0.len() >= FEWEST_ALIVE + self.integral.dimension() {
                break;
            }
        }
        self.particles = best.0;
        self.temper(Some(&best.1), rng);
    }

    /// From the posterior, where the particles must be. False if they do not get there.
    pub fn temper_from_posterior(&mut self, rng: &mut Rng) -> bool {
        self.raise_floor(rng);
        let has_arrived = self.alive() >= FEWEST_ALIVE;
        if has_arrived {
            self.particles.retain(|particle| particle.log_integrand().is_finite());
            self.temper(None, rng);
        }
        has_arrived
    }

    /// Subset simulation: keeps the particles nearest to the event, until enough are inside it.
    fn raise_floor(&mut self, rng: &mut Rng) {
        let mut floor = f64::NEG_INFINITY;
        for _ in 0..MAX_STAGES {
            let next = next_floor(&self.particles).filter(|&next| next > floor && next.is_finite());
            let Some(next) = next else { return };
            floor = next;
            raise_to(floor, self.integral, (&mut self.particles, self.size), &mut self.mover, rng);
            if self.integral.budget.has_refused() {
                return;
            }
        }
    }

    /// Raises the inverse temperature from 0 to 1, on the geometric path from `start` to the
    /// integrand. With no `start`, the path begins at the joint density.
    fn temper(&mut self, start: Option<&Gaussian>, rng: &mut Rng) {
        let log_starts = |particles: &[Particle]| match start {
            Some(start) => start.log_densities(particles),
            None => particles.iter().map(|particle| particle.log_joint).collect(),
        };
        let mut power = 0.0;
        for _ in 0..MAX_STAGES {
            if power == 1.0 || self.particles.is_empty() || self.integral.budget.has_refused() {
                return;
            }
            let pairs = self.particles.iter().zip(log_starts(&self.particles));
            let log_ratios: Vec<f64> =
                pairs.map(|(it, start)| it.log_integrand() - start).collect();
            let rise = largest_rise(&log_ratios, 1.0 - power);
            power = if rise == 1.0 - power { 1.0 } else { power + rise };
            self.particles = resample(&self.particles, &weights(&log_ratios, rise), self.size, rng);
            let density = |particles: &[Particle]| -> Vec<f64> {
                let pairs = particles.iter().zip(log_starts(particles));
                pairs
                    .map(|(it, start)| power * it.log_integrand() + (1.0 - power) * start)
                    .collect()
            };
            self.mover.spread(self.integral, &density, &mut self.particles, rng);
        }
    }
}

/// The margin that the nearest few particles reach. `None` if all have the same.
pub(super) fn next_floor(particles: &[Particle]) -> Option<f64> {
    let mut margins: Vec<f64> = particles.iter().map(|it| it.margin).collect();
    margins.sort_unstable_by(f64::total_cmp);
    margins.reverse();
    // Margins can tie, as whole numbers do. A floor must leave some particles out.
    let (wanted, lowest) = ((FLOOR_SHARE * margins.len() as f64) as usize, *margins.last()?);
    margins.into_iter().take(wanted + 1).rfind(|&margin| margin > lowest)
}

/// Keeps the particles whose margin reaches `floor`, and spreads `size` copies of them out above it.
pub(super) fn raise_to(
    floor: f64,
    integral: &Integral<'_>,
    (particles, size): (&mut Vec<Particle>, usize),
    mover: &mut Mover,
    rng: &mut Rng,
) {
    let density = move |particles: &[Particle]| -> Vec<f64> {
        particles.iter().map(|it| it.log_joint + f64::from(it.margin >= floor).ln()).collect()
    };
    particles.retain(|particle| particle.margin >= floor);
    let weights = vec![1.0 / particles.len() as f64; particles.len()];
    *particles = resample(particles, &weights, size, rng);
    mover.spread(integral, &density, particles, rng);
}

fn weights(log_ratios: &[f64], rise: f64) -> Vec<f64> {
    let log_weight = |ratio: &f64| if ratio.is_finite() { rise * ratio } else { f64::NEG_INFINITY };
    let mut weights: Vec<f64> = log_ratios.iter().map(log_weight).collect();
    normalise_logs(&mut weights);
    weights
}

/// Bisects on the log of the rise, since early ones can be 1e-100.
fn largest_rise(log_ratios: &[f64], left: f64) -> f64 {
    let is_gentle =
        |rise: f64| ess(&weights(log_ratios, rise)) >= TEMPERED_SHARE * log_ratios.len() as f64;
    if is_gentle(left) {
        return left;
    }
    let (mut gentle, mut steep) = (-720.0, left.ln());
    for _ in 0..13 {
        let middle = f64::midpoint(gentle, steep);
        *(if is_gentle(middle.exp()) { &mut gentle } else { &mut steep }) = middle;
    }
    gentle.exp()
}
