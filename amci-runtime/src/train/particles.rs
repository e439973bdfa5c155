//! Finds the posteriors of the user's own rows, by sequential Monte Carlo.
//!
//! Under a vague prior, a real data set's posterior can be a millionth of the prior's width, with
//! false modes on the way. A population that is moved slowly from one to the other finds it far more
//! surely than gradient steps would. The particles only teach the proposal: no answer uses them.

use std::time::Instant;

use super::clock::Clock;
use super::objective::{SHARD_LANES, SHARDS};
use super::{Queries, Settings, TrainError};
use crate::adapt::{Budget, posterior_particles};
use crate::math::{Rng, mix_seed, parallel};
use crate::model::Record;
use crate::proposal::{Space, replay};

const FEWEST_PARTICLES: usize = 64;
const MOST_PARTICLES: usize = 4096;
/// About how many times one particle is moved in all, for budgeting, and the most times.
const USUAL_MOVES: usize = 400;
const MAX_MOVES: usize = 2400;
/// The most numbers in the copies of one row.
const MAX_NUMBERS: usize = 1 << 21;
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
        let space = Space::new(queries.program, row);
        let budget = Budget::new(MAX_MOVES * size).stopped_by(settings.stop.clone());
        let rng = &mut Rng::new(mix_seed(seed, index as u64));
        let particles = posterior_particles(&space, size, &budget, rng);
        let numbers = (0..queries.program.spec.variables.len()).map(|id| row.numbers(id).len());
        let stride = (particles.len() * numbers.sum::<usize>()).div_ceil(MAX_NUMBERS).max(1);
        particles.iter().step_by(stride).map(|it| space.record(it, row.clone())).collect()
    };
    let found: Vec<Vec<Record>> = parallel::map(queries.rows[..rows].iter().enumerate(), search);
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
    replay(queries.program, &Vec::from_iter(examples.iter().map(|example| &example.run)), None);
    let runs_per_second =
        (FEWEST_PARTICLES * rayon::current_num_threads()) as f64 / started.elapsed().as_secs_f64();
    let by_time = clock.seconds.map_or(f64::INFINITY, |seconds| seconds * runs_per_second);
    let by_steps =
        clock.steps.map_or(f64::INFINITY, |steps| steps as f64 * (SHARDS * SHARD_LANES) as f64);
    Ok((BUDGET_SHARE * by_time.min(by_steps)) as usize)
}
