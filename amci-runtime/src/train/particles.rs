//! Finds the posteriors of the user's own rows, by sequential Monte Carlo.
//!
//! Under a vague prior, a real data set's posterior can be a millionth of the prior's width, with
//! false modes on the way. A population that is moved slowly from one to the other finds it far more
//! surely than gradient steps would. The particles only teach the proposal: no answer uses them.

use std::time::Instant;

use rayon::prelude::*;

use super::clock::Clock;
use super::objective::{SHARD_LANES, SHARDS};
use super::{Queries, Settings, TrainError};
use crate::math::{Rng, mix_seed, normalise_logs};
use crate::model::{Program, Record};
use crate::proposal::{Position, evaluate, locate};

const FEWEST_PARTICLES: usize = 64;
const MOST_PARTICLES: usize = 4096;
/// About how many times one particle is moved in all, for budgeting.
const USUAL_MOVES: usize = 400;
const MOVES_PER_STAGE: usize = 12;
const MAX_STAGES: usize = 200;
/// The share of the particles that stays effective from one stage to the next.
const SURVIVAL: f64 = 0.6;
/// The share of the training budget to spend.
const BUDGET_SHARE: f64 = 0.2;

/// Posterior draws for as many rows as the budget allows. Those rows are moved to the front.
pub(super) fn for_rows(
    queries: &mut Queries<'_>,
    settings: &Settings,
    clock: &mut Clock<'_>,
    rng: &mut Rng,
) -> Result<Vec<Vec<Record>>, TrainError> {
    if queries.rows.is_empty() {
        return Ok(Vec::new());
    }
    let runs = affordable_runs(queries, clock, rng)?;
    let size = (runs / USUAL_MOVES / queries.rows.len()).clamp(FEWEST_PARTICLES, MOST_PARTICLES);
    let rows = (runs / USUAL_MOVES / size).clamp(1, queries.rows.len());
    let seed = rng.below(usize::MAX) as u64;
    bring_sample_forward(&mut queries.rows, rows, &mut Rng::new(seed));
    clock.report("finding the posterior", None);
    let search = |(index, row): (usize, &Record)| {
        let one_row = Queries { rows: vec![row.clone()], ..Queries::simulated(queries.program) };
        let mut rng = Rng::new(mix_seed(seed, index as u64));
        let starts = one_row.draw(size, None, &mut rng).unwrap_or_default();
        let starts: Vec<&Record> = starts.iter().map(|example| &example.run).collect();
        let mut population = Population {
            program: queries.program,
            row,
            particles: Vec::new(),
            heat: 0.0,
            step: 1.0,
            rng,
        };
        population.particles = population.evaluate(&locate(queries.program, &starts));
        for _ in 0..MAX_STAGES {
            if settings.is_stopped() || !population.advance() {
                break;
            }
        }
        population.records()
    };
    let found: Vec<Vec<Record>> = queries.rows[..rows].par_iter().enumerate().map(search).collect();
    Ok(if found.iter().all(Vec::is_empty) { Vec::new() } else { found })
}

/// Moves one row from each of `count` equal stretches to the front. Tables are often sorted, so their
/// first rows do not stand for the rest.
fn bring_sample_forward(rows: &mut [Record], count: usize, rng: &mut Rng) {
    for stretch in 0..count {
        let [start, end] = [stretch, stretch + 1].map(|edge| edge * rows.len() / count);
        rows.swap(stretch, start + rng.below(end - start));
    }
}

/// How many runs of the model fit in the budget.
fn affordable_runs(
    queries: &Queries<'_>,
    clock: &Clock<'_>,
    rng: &mut Rng,
) -> Result<usize, TrainError> {
    let examples = queries.draw(FEWEST_PARTICLES, None, rng)?;
    let started = Instant::now();
    locate(queries.program, &examples.iter().map(|example| &example.run).collect::<Vec<_>>());
    let runs_per_second =
        (FEWEST_PARTICLES * rayon::current_num_threads()) as f64 / started.elapsed().as_secs_f64();
    let by_time = clock.seconds.map_or(f64::INFINITY, |seconds| seconds * runs_per_second);
    let by_steps =
        clock.steps.map_or(f64::INFINITY, |steps| steps as f64 * (SHARDS * SHARD_LANES) as f64);
    Ok((BUDGET_SHARE * by_time.min(by_steps)) as usize)
}

/// Draws from `prior × likelihood^heat`.
struct Population<'a> {
    program: &'a Program,
    row: &'a Record,
    particles: Vec<Position>,
    heat: f64,
    /// The length of a move, as a share of the distance between two particles.
    step: f64,
    rng: Rng,
}

impl Population<'_> {
    /// Raises the heat, resamples and moves. False once there is nothing left to do.
    fn advance(&mut self) -> bool {
        let alive =
            self.particles.iter().filter(|particle| particle.log_likelihood.is_finite()).count();
        if alive == 0 {
            return false;
        }
        let was_hot = self.heat == 1.0;
        let rise = self.largest_rise(SURVIVAL * alive as f64);
        self.resample(&self.weights(rise));
        self.heat = if rise == 1.0 - self.heat { 1.0 } else { self.heat + rise };
        (0..MOVES_PER_STAGE).for_each(|_| self.shake());
        !was_hot
    }

    fn weights(&self, rise: f64) -> Vec<f64> {
        let log_weight = |particle: &Position| {
            if particle.log_likelihood.is_finite() {
                rise * particle.log_likelihood
            } else {
                f64::NEG_INFINITY
            }
        };
        let mut weights: Vec<f64> = self.particles.iter().map(log_weight).collect();
        normalise_logs(&mut weights);
        weights
    }

    /// Bisects on the log of the rise, since early ones can be 1e-100.
    fn largest_rise(&self, least_ess: f64) -> f64 {
        let is_gentle = |rise: f64| {
            self.weights(rise).iter().map(|weight| weight * weight).sum::<f64>().recip()
                >= least_ess
        };
        let left = 1.0 - self.heat;
        if is_gentle(left) {
            return left;
        }
        let (mut gentle, mut steep) = (-700.0, left.ln());
        for _ in 0..16 {
            let middle = f64::midpoint(gentle, steep);
            *(if is_gentle(middle.exp()) { &mut gentle } else { &mut steep }) = middle;
        }
        gentle.exp()
    }

    /// Systematic resampling.
    fn resample(&mut self, weights: &[f64]) {
        let count = self.particles.len();
        let (mut resampled, mut reached) = (Vec::with_capacity(count), self.rng.uniform());
        for (particle, weight) in self.particles.iter().zip(weights) {
            reached += weight * count as f64;
            resampled.resize((reached as usize).clamp(resampled.len(), count), particle.clone());
        }
        self.particles = resampled;
    }

    /// One Metropolis move for each particle, along the difference between two others. That follows
    /// the population's own scales and correlations, and at full length jumps between its modes.
    fn shake(&mut self) {
        let count = self.particles.len();
        let propose = |particle: &Position| {
            let [from, to] = [(); 2].map(|()| &self.particles[self.rng.below(count)].coordinates);
            let dimensions = particle.coordinates.len() as f64;
            // Moving only a few coordinates suits discrete unknowns, and many dimensions.
            let share = dimensions.powf(-self.rng.uniform().mul_add(2.0, -1.0).max(0.0));
            let length = if self.rng.uniform() < 0.1 {
                1.0
            } else {
                self.step * (0.7 * self.rng.normal()).exp() / (share * dimensions).sqrt()
            };
            let mut moved = particle.coordinates.clone();
            for (coordinate, (from, to)) in moved.iter_mut().zip(from.iter().zip(to)) {
                if self.rng.uniform() < share {
                    *coordinate += length * (to - from) * (1.0 + 0.1 * self.rng.normal());
                }
            }
            moved
        };
        let moves: Vec<Vec<f64>> = self.particles.iter().map(propose).collect();
        let log_density =
            |particle: &Position| particle.log_prior + self.heat * particle.log_likelihood;
        let (candidates, mut accepted) = (self.evaluate(&moves), 0);
        for (particle, candidate) in self.particles.iter_mut().zip(candidates) {
            if self.rng.uniform().ln() < log_density(&candidate) - log_density(particle) {
                *particle = candidate;
                accepted += 1;
            }
        }
        self.step = (self.step * (accepted as f64 / count as f64 - 0.3).exp()).clamp(1e-3, 2.0);
    }

    fn evaluate(&self, coordinates: &[Vec<f64>]) -> Vec<Position> {
        coordinates
            .par_chunks(FEWEST_PARTICLES)
            .flat_map_iter(|chunk| evaluate(self.program, self.row, chunk))
            .collect()
    }

    /// The row, with each particle's unknowns.
    fn records(self) -> Vec<Record> {
        // A copy of a long row for each of thousands of particles would take too much memory.
        let size: usize =
            (0..self.program.spec.variables.len()).map(|id| self.row.numbers(id).len()).sum();
        let stride = (self.particles.len() * size).div_ceil(1 << 21).max(1);
        let alive = self
            .particles
            .iter()
            .step_by(stride)
            .filter(|particle| particle.log_likelihood.is_finite());
        alive.map(|particle| particle.record(self.row)).collect()
    }
}
