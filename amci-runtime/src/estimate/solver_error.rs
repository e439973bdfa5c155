//! Adds an ODE solver's own error to the error bar.
//!
//! Every replicate shares that error, so their spread cannot show it. It is measured by answering twice
//! from the same few draws, the second time with strict solves.

use std::ops::Range;

use super::row::Row;
use super::sampling::Amount;
use super::verdict::within_range;
use super::{Answer, Plan, Question, Sampling};

/// The error is measured once the standard error is within this many tolerances of the answer, or, since
/// a model can amplify it without limit, once there are this many draws.
const TOLERANCES: f64 = 100.0;
const MANY_SAMPLES: usize = 4096;
/// One draw in this many is spent on it.
const THINNING: usize = 32;

impl Question<'_> {
    /// Widens `answers`, which came from the draws of `row`.
    pub(super) fn allow_for_solver(
        &self,
        row: &Row<'_>,
        plan: &Plan,
        elements: Range<usize>,
        sampling: &Sampling,
        answers: &mut [Answer],
    ) {
        let tolerance = row.passes().map(|pass| pass.sums.solver_tolerance).fold(0.0, f64::max);
        let could_matter = |answer: &Answer| {
            answer.estimate.zip(answer.std_error).is_some_and(|(estimate, error)| {
                error < TOLERANCES * tolerance * estimate.abs() || answer.samples >= MANY_SAMPLES
            })
        };
        if tolerance == 0.0 || !answers.iter().any(could_matter) {
            return;
        }
        let samples = (row.samples() / THINNING).max(Sampling::MIN_SAMPLES);
        let [usual, strict] = [false, true].map(|is_strict| {
            let mut row = Row::new(self, plan, elements.clone(), samples, sampling);
            row.has_strict_solves = is_strict;
            row.verdicts()
        });
        let is_event = row.passes().any(|pass| pass.sums.is_event);
        for (answer, (usual, strict)) in answers.iter_mut().zip(usual.iter().zip(&strict)) {
            if let Some((usual, strict)) = usual.answer.estimate.zip(strict.answer.estimate) {
                widen(answer, (usual - strict).abs(), is_event, sampling.amount);
            }
        }
    }
}

fn widen(answer: &mut Answer, solver_error: f64, is_event: bool, amount: Amount) {
    let (Some(estimate), Some(error)) = (answer.estimate, answer.std_error) else { return };
    let total = error.hypot(solver_error);
    let moved = |end: f64| within_range(estimate + (end - estimate) * (total / error), is_event);
    (answer.lower, answer.upper) = (answer.lower.map(moved), answer.upper.map(moved));
    answer.std_error = Some(total);
    let spoils_goal = matches!(amount, Amount::RelativeError(share)
        if (error..total).contains(&(share * estimate.abs())));
    if solver_error > error || spoils_goal {
        answer.add_note("the ODE solver limits the precision: tighten its tolerance");
    }
}
