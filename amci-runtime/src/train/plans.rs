//! Chooses, on held-out queries, how much to widen each proposal and which ones to use.

use super::queries::Example;
use super::{Queries, TrainError};
use crate::diagnostics::average::mean;
use crate::estimate::{Plan, Question, Trained, Verdict};
use crate::math::{Rng, parallel};
use crate::{Sampler, Sampling, Status};

const OVERDISPERSIONS: [f64; 8] = [1.0, 1.04, 1.1, 1.18, 1.3, 1.5, 1.8, 2.2];
/// In the log of an error: what an unreliable answer is charged, so that hiding error never pays.
const UNRELIABLE_PENALTY: f64 = 4.0;
/// A wider proposal is a safer one, so it wins unless its error is larger by this share.
const PREFERENCE_FOR_WIDER: f64 = 0.07;
/// The posterior proposal alone is all but exact on a near-certain event, which must not outweigh
/// its failing on rare ones. So once a target-aware answer has this relative error, beating it earns no more
/// than this factor.
const PRECISE_ENOUGH: f64 = 1e-3;
const MAX_CREDIT: f64 = 10.0;
/// The most answers of an array-valued target that are tried one by one.
const MAX_ELEMENTS: usize = 16;

/// Sets the plans of one target from `count` fresh queries.
pub(super) fn tune(
    queries: &Queries<'_>,
    trained: &mut Trained,
    target: usize,
    count: usize,
    rng: &mut Rng,
) -> Result<(), TrainError> {
    let examples = queries.draw(count, Some(target), rng)?;
    let trial = |sampler, samples| Trial {
        queries,
        trained,
        target,
        examples: &examples,
        sampler,
        samples,
    };
    let plans = (trial(Sampler::Sobol, 1024).best_plan(3), trial(Sampler::Iid, 256).best_plan(0));
    (trained.targets[target].sobol, trained.targets[target].iid) = plans;
    Ok(())
}

struct Trial<'a> {
    queries: &'a Queries<'a>,
    trained: &'a Trained,
    target: usize,
    examples: &'a [Example],
    sampler: Sampler,
    samples: usize,
}

/// By answer, then by query.
type Losses = Vec<Vec<f64>>;

impl Trial<'_> {
    fn best_plan(&self, first_try: usize) -> Plan {
        let width = self.queries.program.spec.targets[self.target].width();
        let (posterior_overdispersion, alone) =
            self.best_overdispersion((0..width).collect(), first_try);
        if self.trained.targets[self.target].parts.is_empty() {
            return Plan {
                posterior_only: (0..width).collect(),
                target_aware_overdispersion: 1.0,
                posterior_overdispersion,
            };
        }
        let (target_aware_overdispersion, target_aware) =
            self.best_overdispersion(Vec::new(), first_try);
        let leads: Vec<f64> = alone
            .iter()
            .zip(&target_aware)
            .map(|(alone, target_aware)| lead_of_alone(alone, target_aware))
            .collect();
        let is_better_alone =
            |element: &usize| leads.get(*element).copied().unwrap_or_else(|| mean(&leads)) > 0.0;
        Plan {
            posterior_only: (0..width).filter(is_better_alone).collect(),
            target_aware_overdispersion,
            posterior_overdispersion,
        }
    }

    /// Returns the losses there too.
    fn best_overdispersion(&self, posterior_only: Vec<usize>, first_try: usize) -> (f64, Losses) {
        let mut plan = Plan { posterior_only, ..Plan::default() };
        climb(first_try, |factor| {
            (plan.target_aware_overdispersion, plan.posterior_overdispersion) = (factor, factor);
            self.losses(&plan)
        })
    }

    /// The log of each relative error, for the target's first answers.
    fn losses(&self, plan: &Plan) -> Losses {
        let elements = 0..self.queries.program.spec.targets[self.target].width().min(MAX_ELEMENTS);
        let answer = |(index, example): (usize, &Example)| {
            let question = Question {
                program: self.queries.program,
                trained: self.trained,
                query: &example.run,
                target: self.target,
            };
            let sampling = Sampling::new().sampler(self.sampler).seed(index as u64);
            question.verdicts(plan, elements.clone(), self.samples, &sampling)
        };
        let verdicts = parallel::map(self.examples.iter().enumerate(), answer);
        elements
            .clone()
            .map(|element| verdicts.iter().map(|own| loss(&own[element])).collect())
            .collect()
    }
}

/// Goes from one of the overdispersions to those near it, while they are better.
fn climb(first_try: usize, mut losses_at: impl FnMut(f64) -> Losses) -> (f64, Losses) {
    let mut attempt = |index: usize| (index, losses_at(OVERDISPERSIONS[index]));
    let score = |(index, losses): &(usize, Losses)| {
        mean(&losses.concat()) - PREFERENCE_FOR_WIDER * *index as f64
    };
    let mut best = attempt(first_try);
    for direction in [1, -1] {
        // Narrow draws understate their errors, so one wider step that seems no better proves little.
        let reach = if direction > 0 { 2 } else { 1 };
        while let Some(better) = (1..=reach)
            .filter_map(|steps| best.0.checked_add_signed(steps * direction))
            .filter(|&next| next < OVERDISPERSIONS.len())
            .map(&mut attempt)
            .find(|next| score(next) < score(&best))
        {
            best = better;
        }
        if best.0 != first_try {
            break;
        }
    }
    (OVERDISPERSIONS[best.0], best.1)
}

fn loss(verdict: &Verdict) -> f64 {
    let relative = |error: f64| error / verdict.scale().max(0.01 * error);
    let error = verdict.answer.std_error.map_or(1.0, relative);
    if verdict.answer.status == Status::Ok {
        return error.ln();
    }
    // When one draw has all the weight, the replicates agree on an error of nearly nothing.
    error.max(verdict.answer.ess.unwrap_or(1.0).max(1.0).recip()).ln() + UNRELIABLE_PENALTY
}

/// By how much the posterior proposal alone has lower losses, on average over the queries.
fn lead_of_alone(alone: &[f64], target_aware: &[f64]) -> f64 {
    let lead = |(alone, target_aware): (&f64, &f64)| {
        target_aware - alone.max(target_aware.min(PRECISE_ENOUGH.ln()) - MAX_CREDIT.ln())
    };
    mean(&alone.iter().zip(target_aware).map(lead).collect::<Vec<_>>())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Answer;

    #[test]
    fn wider_draws_win_a_near_tie_and_are_found_past_one_bad_step() {
        let best = |losses: [f64; 8]| {
            let at = |factor| OVERDISPERSIONS.iter().take_while(|&&it| it < factor).count();
            climb(3, |factor| vec![vec![losses[at(factor)]]]).0
        };
        assert_eq!(best([1.0, 1.0, 0.0, 0.01, 0.02, 1.0, 1.0, 1.0]), OVERDISPERSIONS[4]);
        assert_eq!(best([1.0, 1.0, 1.0, 0.0, 0.5, -1.0, 1.0, 1.0]), OVERDISPERSIONS[5]);
        assert_eq!(best([1.0, -1.0, -0.5, 0.0, 1.0, 1.0, 1.0, 1.0]), OVERDISPERSIONS[1]);
    }

    #[test]
    fn exact_answers_on_sure_events_do_not_outweigh_poor_ones_on_rare_events() {
        let lead = |alone: [f64; 3], target_aware: [f64; 3]| {
            lead_of_alone(&alone.map(f64::ln), &target_aware.map(f64::ln))
        };
        assert!(lead([1e-13, 0.01, 0.5], [1e-3; 3]) < 0.0);
        assert!(lead([1e-8; 3], [1e-6; 3]) > 0.0);
    }

    #[test]
    fn an_unreliable_answer_loses_to_a_trusted_one_whatever_error_it_claims() {
        let loss = |status, std_error| {
            let (estimate, ess) = (Some(1.0), Some(100.0));
            loss(&Verdict::of(Answer {
                estimate,
                std_error,
                ess,
                ..Answer::empty(status, String::new())
            }))
        };
        assert!(loss(Status::Unreliable, Some(1e-9)) > loss(Status::Ok, Some(0.1)));
    }
}
