//! Training with no budget: rounds of growing length, for as long as the next would repay its cost.
//!
//! Each round is a whole schedule, so that it ends with an estimator whose answers can be costed.

use std::sync::Arc;
use std::time::Instant;

use super::objective::{SHARD_LANES, SHARDS};
use super::settings::Listener;
use super::trainer::{self, Checkpoint, Snapshot};
use super::{Example, Progress, Queries, Settings, TrainError};
use crate::estimate::{Inquiry, Trained};
use crate::math::{Rng, parallel};
use crate::model::Program;
use crate::{AnsweredBy, Sampling, Status};

/// The most that all the rounds take. Steps come first, so that a small model trains the same way every time.
pub(super) const WHOLE: Round = Round { steps: 24_000, seconds: 50.0 };
/// A first round has a step for this many rows, within these limits. Any round may take this long.
const ROWS_PER_STEP: f64 = 4.0;
const FIRST_STEPS: (u64, u64) = (300, 4800);
const LEAST_SECONDS: f64 = 10.0;
/// A round is this many times as long as the one before, and is taken to halve the cost of an answer.
const GROWTH: u64 = 4;
/// No training brings an answer much below this many draws.
const FEWEST_DRAWS: usize = 512;
/// What a draw costs in training, beside one in an answer.
const TRAINING_DRAW_COST: usize = 3;
/// The queries that show the cost of each target's answers, and the most that one of them may take.
const COSTED_QUERIES: usize = 48;
const MOST_EVALUATIONS: usize = 1 << 16;
const COSTED_AT_ONCE: usize = 8;

/// The limits of one schedule.
#[derive(Clone, Copy)]
pub(crate) struct Round {
    pub steps: u64,
    pub seconds: f64,
}

/// The answers that training must pay for itself on.
#[derive(Clone)]
pub(crate) struct Workload {
    pub rows: f64,
    pub sampling: Sampling,
}

impl Default for Workload {
    fn default() -> Self {
        Self { rows: 50_000.0, sampling: Sampling::new() }
    }
}

/// Trains from nothing, or goes on from `start`. Returns warnings too.
pub(crate) fn train(
    program: &Program,
    settings: &Settings,
    mut start: Option<Snapshot>,
    checkpoint: Checkpoint<'_>,
) -> Result<(Snapshot, Vec<String>), TrainError> {
    if settings.seconds.is_some() || settings.steps.is_some() || start.is_some() {
        return trainer::train(program, settings, start, checkpoint);
    }
    let (started, workload, mut planned) = (Instant::now(), &settings.workload, 0);
    let steps = ((workload.rows / ROWS_PER_STEP) as u64).clamp(FIRST_STEPS.0, FIRST_STEPS.1);
    let mut round = Round { steps, seconds: LEAST_SECONDS };
    loop {
        let progress = settings.progress.clone().map(|it| of_whole(it, planned, round.steps));
        let before = start.as_ref().map_or(0, |start| start.history.steps);
        let own = Settings { round: Some(round), progress, ..settings.clone() };
        let (snapshot, warnings) = trainer::train(program, &own, start, checkpoint)?;
        planned += round.steps;
        let steps = (GROWTH * round.steps).min(WHOLE.steps - planned);
        let seconds_left = WHOLE.seconds - started.elapsed().as_secs_f64();
        if settings.is_stopped() || steps < round.steps || seconds_left < LEAST_SECONDS {
            return Ok((snapshot, warnings));
        }
        // A slow model runs out of time before it has had all its steps.
        let likely_steps = steps.min(GROWTH * (snapshot.history.steps - before)) as usize;
        let cost = likely_steps * SHARDS * SHARD_LANES * training_draw_cost(&snapshot.trained);
        if !would_save(cost as f64 / workload.rows, program, settings, &snapshot.trained)? {
            return Ok((snapshot, warnings));
        }
        let seconds = WHOLE.seconds * steps as f64 / WHOLE.steps as f64;
        round = Round { steps, seconds: seconds.clamp(LEAST_SECONDS, seconds_left) };
        start = Some(snapshot);
    }
}

/// In evaluations, with the trials of any solved edges shared among all the proposals.
fn training_draw_cost(trained: &Trained) -> usize {
    let parts = trained.targets.iter().flat_map(|target| &target.parts);
    let trials = Vec::from_iter(parts.map(|(_, network)| network.evaluations_per_draw() - 1));
    TRAINING_DRAW_COST + trials.iter().sum::<usize>() / (trials.len() + 1)
}

/// Passes on a round's progress as that of the whole, so that it never goes back.
fn of_whole(listener: Listener, before: u64, steps: u64) -> Listener {
    Arc::new(move |progress: &Progress| {
        let fraction = (before as f64 + progress.fraction * steps as f64) / WHOLE.steps as f64;
        listener(&Progress { fraction, ..progress.clone() });
    })
}

/// Whether one more round is likely to save this many evaluations on a row.
fn would_save(
    evaluations: f64,
    program: &Program,
    settings: &Settings,
    trained: &Trained,
) -> Result<bool, TrainError> {
    let (queries, _) = Queries::new(program, &settings.rows)?;
    let sampling = settings.workload.sampling.clone().max_evaluations(MOST_EVALUATIONS);
    let (mut saved, rng) = (0, &mut Rng::new(!settings.seed));
    for (target, spec) in program.spec.targets.iter().enumerate().filter(|it| it.1.width() > 0) {
        let on_query = |(index, Example { run, .. }): (usize, &Example)| {
            let (mut inquiry, element) =
                (Inquiry::new(program, Some(trained), run, &sampling), index % spec.width());
            let answer = inquiry.answer(target, element..element + 1).remove(0);
            let is_cheap = answer.samples <= FEWEST_DRAWS
                && (answer.status, answer.answered_by) == (Status::Ok, Some(AnsweredBy::Amortized));
            if is_cheap { 0 } else { answer.evaluations / 2 }
        };
        let examples = queries.draw(COSTED_QUERIES, Some(target), rng)?;
        // Poor networks are slow to cost, but a few queries are enough to show them.
        for some in Vec::from_iter(examples.iter().enumerate()).chunks(COSTED_AT_ONCE) {
            saved += parallel::map(some.iter().copied(), on_query).iter().sum::<usize>();
            if saved as f64 >= evaluations * COSTED_QUERIES as f64 {
                return Ok(true);
            }
        }
    }
    Ok(false)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::prelude::*;

    model! {
        Level {
            prior { x ~ Normal(0, 1); }
            likelihood { y ~ Normal(x, 1); }
            target exceeds(limit ~ Uniform(0, 4)) { x > limit }
        }
    }

    #[test]
    fn training_goes_on_only_while_answers_are_costly() {
        let steps = |goal| {
            let workload = Workload { rows: 300.0, sampling: Sampling::new().rel_error(goal) };
            let settings = Settings { workload, ..Settings::default() };
            train(&Level::program(), &settings, None, &mut |_| Ok(())).unwrap().0.history.steps
        };
        let (loose, tight) = (steps(0.01), steps(1e-8));
        assert!(loose <= FIRST_STEPS.0 && tight > FIRST_STEPS.0, "{loose}, {tight}");
    }

    #[test]
    fn a_job_ends_early_once_its_fit_is_close() {
        let history = train(&Level::program(), &Settings::default(), None, &mut |_| Ok(()))
            .unwrap()
            .0
            .history;
        assert!(history.steps < FIRST_STEPS.1 * 3 / 4, "{}", history.steps);
    }
}
