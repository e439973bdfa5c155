//! Adds an ODE solver's own error to the error bar.
//!
//! Every replicate shares that error, so their spread cannot show it. It is measured by answering twice
//! from the same few draws, the second time with strict solves.

use super::error_budget::within_range;
use super::row::Row;
use super::schedule::{Outcome, Schedule};
use super::{Answer, Sampling, Status};

/// The error is measured once the standard error is within this many tolerances of the answer, or, since
/// a model can amplify it without limit, once there are this many draws.
const TOLERANCES: f64 = 100.0;
const MANY_SAMPLES: usize = 4096;
/// One draw in this many is spent on it.
const THINNING: usize = 32;

impl Schedule<'_> {
    /// Widens the answers that came from the draws of `row`.
    pub(super) fn allow_for_solver(&self, row: &Row<'_>, outcomes: &mut [Outcome]) {
        let places = row.places();
        let could_matter = |&index: &usize| {
            let tolerance =
                row.passes(index).map(|it| it.sums.solver_tolerance).fold(0.0, f64::max);
            let Outcome { verdict, is_unfinished, .. } = &outcomes[index];
            let Answer { estimate, std_error, samples, .. } = verdict.answer;
            let is_fine = |(estimate, error): (f64, f64)| {
                error < TOLERANCES * tolerance * estimate.abs() || samples >= MANY_SAMPLES
            };
            tolerance > 0.0 && !is_unfinished && estimate.zip(std_error).is_some_and(is_fine)
        };
        let samples_of = |index: usize| {
            (outcomes[index].verdict.answer.samples / THINNING).max(Sampling::MIN_SAMPLES)
        };
        let mut wanted: Vec<(usize, usize)> = (0..places.len())
            .filter(could_matter)
            .map(|index| (samples_of(index), index))
            .collect();
        wanted.sort_unstable();
        for group in wanted.chunk_by(|a, b| a.0 == b.0) {
            let (samples, indices) = (group[0].0, Vec::from_iter(group.iter().map(|it| it.1)));
            let own: Vec<usize> = indices.iter().map(|&index| places[index]).collect();
            if 2 * samples * row.evaluations_per_draw(&indices) > self.budget.left() {
                for &index in &indices {
                    let answer = &mut outcomes[index].verdict.answer;
                    answer.status = Status::Unreliable;
                    answer.add_note("`max_evaluations` left the ODE solver's error unmeasured");
                }
                continue;
            }
            let [usual, strict] = [false, true].map(|is_strict| {
                let mut row = self.row(&own, samples);
                row.has_strict_solves = is_strict;
                row.verdicts()
            });
            for (&index, (usual, strict)) in indices.iter().zip(usual.iter().zip(&strict)) {
                let verdict = &mut outcomes[index].verdict;
                let is_event =
                    verdict.spread.is_none() && row.passes(index).any(|pass| pass.sums.is_event);
                let goal = self.sampling.rule.goal(verdict);
                widen(&mut verdict.answer, [&usual.answer, &strict.answer], is_event, goal);
            }
        }
    }
}

fn widen(answer: &mut Answer, [usual, strict]: [&Answer; 2], is_event: bool, goal: f64) {
    answer.evaluations += usual.evaluations + strict.evaluations;
    let gap =
        |of: fn(&Answer) -> Option<f64>| of(usual).zip(of(strict)).map_or(0.0, |it| it.0 - it.1);
    let solver_error = gap(|answer| answer.estimate).abs();
    answer.log_evidence_error =
        answer.log_evidence_error.map(|error| error.hypot(gap(|answer| answer.log_evidence)));
    let (Some(estimate), Some(error)) = (answer.estimate, answer.std_error) else { return };
    let total = error.hypot(solver_error);
    let moved = |end: f64, outwards: f64| match error > 0.0 {
        true => within_range(estimate + (end - estimate) * (total / error), is_event),
        false => end + 2.0 * outwards * total,
    };
    answer.lower = answer.lower.map(|end| moved(end, -1.0));
    answer.upper = answer.upper.map(|end| moved(end, 1.0));
    answer.std_error = Some(total);
    let spoils_goal = (error..total).contains(&(goal * estimate.abs()));
    if solver_error > error || spoils_goal {
        answer.add_note("the ODE solver limits the precision: tighten its tolerance");
    }
}
