//! Chooses, on held-out queries, how much to widen each proposal and which ones to use.

use rayon::prelude::*;

use super::queries::Example;
use super::{Queries, TrainError};
use crate::estimate::{Plan, Question, Trained, Verdict};
use crate::math::Rng;
use crate::{Answer, Sampler, Sampling, Status};

const OVERDISPERSIONS: [f64; 8] = [1.0, 1.04, 1.1, 1.18, 1.3, 1.5, 1.8, 2.2];
/// Sobol points that are hardly widened seldom reach the tails, where the weights differ. With few
/// unknowns every replicate can miss them, and win with an error bar that does not hold.
const FEW_DIMENSIONS: usize = 4;
const LEAST_OVERDISPERSION_OF_FEW: f64 = 1.1;
/// In the log of an error: what an unreliable answer is charged, so that hiding error never pays.
const UNRELIABLE_PENALTY: f64 = 4.0;
/// The loss of a trusted answer that is shown to be wrong. It outweighs many that are merely precise.
const WRONG_PENALTY: f64 = 30.0;
/// A wider proposal is a safer one, so it wins unless its error is larger by this share.
const PREFERENCE_FOR_WIDER: f64 = 0.07;
/// The posterior proposal alone is all but exact on a near-certain event, which must not outweigh
/// its failing on rare ones. So once a target-aware answer has this relative error, beating it earns no more
/// than this factor.
const PRECISE_ENOUGH: f64 = 1e-3;
const MAX_CREDIT: f64 = 10.0;
/// Two trusted answers that are this many standard errors apart cannot both be right.
const CONTRADICTION: f64 = 6.0;
const REFERENCE_SAMPLES: usize = 2048;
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
    let trial = |sampler, samples, references| Trial {
        queries,
        trained,
        target,
        examples: &examples,
        sampler,
        samples,
        references,
    };
    // A proposal that misses part of its integrand claims a small error, and would win. The posterior
    // proposal, and very wide draws, can show what it misses.
    let width = queries.program.spec.targets[target].width();
    let reference = |posterior_only: Vec<usize>| {
        let widest = 1.0 + (queries.program.spec.dimensions() as f64).sqrt().recip();
        let plan = Plan {
            posterior_only,
            target_aware_overdispersion: widest,
            posterior_overdispersion: widest,
        };
        trial(Sampler::Sobol, REFERENCE_SAMPLES, &[]).verdicts(&plan)
    };
    let mut references = vec![reference((0..width).collect())];
    if !trained.targets[target].parts.is_empty() {
        references.push(reference(Vec::new()));
    }
    let plans = (
        trial(Sampler::Sobol, 1024, &references).best_plan(3),
        trial(Sampler::Iid, 256, &references).best_plan(0),
    );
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
    references: &'a [Verdicts],
}

/// By query, then by answer.
type Verdicts = Vec<Vec<Verdict>>;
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

    /// Climbs from one overdispersion to those near it while they are better. Returns the losses there too.
    fn best_overdispersion(&self, posterior_only: Vec<usize>, first_try: usize) -> (f64, Losses) {
        let has_few = self.queries.program.spec.dimensions() <= FEW_DIMENSIONS;
        let least = if has_few && self.sampler == Sampler::Sobol {
            LEAST_OVERDISPERSION_OF_FEW
        } else {
            1.0
        };
        let mut plan = Plan { posterior_only, ..Plan::default() };
        let mut attempt = |index: usize| {
            (plan.target_aware_overdispersion, plan.posterior_overdispersion) =
                (OVERDISPERSIONS[index], OVERDISPERSIONS[index]);
            (index, self.losses(&plan))
        };
        let score = |(index, losses): &(usize, Losses)| {
            mean(&losses.concat()) - PREFERENCE_FOR_WIDER * *index as f64
        };
        let mut best = attempt(first_try);
        for direction in [1, -1] {
            // Narrow draws understate their errors, so one wider step that seems no better proves little.
            let reach = if direction > 0 { 2 } else { 1 };
            while let Some(better) = (1..=reach)
                .filter_map(|steps| best.0.checked_add_signed(steps * direction))
                .filter(|&next| OVERDISPERSIONS.get(next).is_some_and(|&factor| factor >= least))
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

    /// The log of each relative error, for the target's first answers.
    fn losses(&self, plan: &Plan) -> Losses {
        let verdicts = self.verdicts(plan);
        let of_element = |element: usize| {
            let of_query = |(query, own): (usize, &Vec<Verdict>)| {
                loss(&own[element], self.references.iter().map(|all| &all[query][element]))
            };
            verdicts.iter().enumerate().map(of_query).collect()
        };
        (0..verdicts[0].len()).map(of_element).collect()
    }

    fn verdicts(&self, plan: &Plan) -> Verdicts {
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
        self.examples.par_iter().enumerate().map(answer).collect()
    }
}

fn loss<'a>(verdict: &Verdict, mut references: impl Iterator<Item = &'a Verdict>) -> f64 {
    let trusted = |answer: &Answer| {
        answer.estimate.zip(answer.std_error).filter(|_| answer.status == Status::Ok)
    };
    let relative = |error: f64| error / verdict.scale().max(0.01 * error);
    let Some((estimate, error)) = trusted(&verdict.answer) else {
        // When one draw has all the weight, the replicates agree on an error of nearly nothing.
        let floor = verdict.answer.ess.unwrap_or(1.0).max(1.0).recip();
        return verdict.answer.std_error.map_or(1.0, relative).max(floor).ln() + UNRELIABLE_PENALTY;
    };
    let contradicts =
        |(other, noise): (f64, f64)| (other - estimate).abs() > CONTRADICTION * error.hypot(noise);
    // The one that found less mass is to blame.
    if references.any(|it| it.size > verdict.size && trusted(&it.answer).is_some_and(contradicts)) {
        return WRONG_PENALTY;
    }
    relative(error).ln()
}

/// By how much the posterior proposal alone has lower losses, on average over the queries.
fn lead_of_alone(alone: &[f64], target_aware: &[f64]) -> f64 {
    let lead = |(alone, target_aware): (&f64, &f64)| {
        target_aware - alone.max(target_aware.min(PRECISE_ENOUGH.ln()) - MAX_CREDIT.ln())
    };
    mean(&alone.iter().zip(target_aware).map(lead).collect::<Vec<_>>())
}

fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn exact_answers_on_sure_events_do_not_outweigh_poor_ones_on_rare_events() {
        let lead = |alone: [f64; 3], target_aware: [f64; 3]| {
            lead_of_alone(&alone.map(f64::ln), &target_aware.map(f64::ln))
        };
        assert!(lead([1e-13, 0.01, 0.5], [1e-3; 3]) < 0.0);
        assert!(lead([1e-8; 3], [1e-6; 3]) > 0.0);
        assert!(lead([1e-3; 3], [1e-4, 1e-4, WRONG_PENALTY.exp()]) > 0.0);
    }
}
