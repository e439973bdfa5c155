//! Finds mass that a trained proposal all but never draws from.
//!
//! A proposal's own weights can look tame while it misses much. A simulated latent is an exact draw
//! from its posterior, so the weight that it would get shows what the others cannot. A rare event has
//! no simulated latents, so much wider draws have to stand in for them.

use rayon::prelude::*;

use super::objective::SHARD_LANES;
use super::{Example, Queries, TrainError};
use crate::diagnostics::{MIN_ESS, ess};
use crate::estimate::{Plan, Question, Trained};
use crate::math::{PointSet, Rng, normalise_logs, sorted};
use crate::proposal::{Amortized, Drawn, Network, Overdispersion, Segment};
use crate::{Sampling, Status};

/// The share of the posterior that may be out of reach, and the fewest simulated latents that can show more.
const TOLERATED_SHARE: f64 = 0.02;
const FEWEST_REFERENCES: usize = 4;
/// How many draws must be expected to land there.
const DRAWS_TO_SEE: f64 = 8.0;
/// The draws for an answer, and for the wider ones that check it.
const SAMPLES: [usize; 2] = [256, 1024];
/// An answer has missed mass if the wider draws find this many times as much.
const GROSS: f64 = 4.0;
/// One such answer may be the wider draws' own noise.
const FEWEST_MISSES: usize = 3;

/// The fewest draws that reach all but a small share of the posterior, judged on `count` queries.
pub(super) fn least_samples(
    queries: &Queries<'_>,
    posterior: &Network,
    count: usize,
    rng: &mut Rng,
) -> Result<usize, TrainError> {
    let examples = queries.draw_known(count, None, rng)?;
    let relative_weight = |(seed, Example { run, has_latent }): (usize, &Example)| {
        let points = PointSet::Sobol { seed: seed as u64 };
        let segment = Segment::new(points, SHARD_LANES, Overdispersion::LEAST);
        let proposal = has_latent.then(|| Amortized::new(queries.program, posterior, run, 0))?;
        let mut weights =
            proposal.block(&[segment], &[Some(run)], None, |draws| draws.log_weights());
        let log_weight = weights.swap_remove(0);
        let log_mean = normalise_logs(&mut weights) - (weights.len() as f64).ln();
        // A query that the usual diagnostics flag needs no help from here.
        (ess(&weights) >= MIN_ESS).then(|| (log_weight - log_mean).exp().min(f64::MAX))
    };
    let weights: Vec<f64> = examples.par_iter().enumerate().filter_map(relative_weight).collect();
    let references = FEWEST_REFERENCES.max((TOLERATED_SHARE * weights.len() as f64) as usize);
    let weight = sorted(weights).into_iter().nth_back(references - 1).unwrap_or(0.0);
    // Mass whose weights are this many times the mean gets that many times too few draws.
    Ok((DRAWS_TO_SEE * weight).min(1e15) as usize)
}

/// Whether a target's target-aware proposals give trusted answers that lack most of their mass, judged on
/// `count` queries.
pub(super) fn misses_mass(
    queries: &Queries<'_>,
    trained: &Trained,
    target: usize,
    count: usize,
    rng: &mut Rng,
) -> Result<bool, TrainError> {
    let (program, target_aware) = (queries.program, &trained.targets[target]);
    let width = program.spec.targets[target].width();
    if [&target_aware.sobol, &target_aware.iid]
        .iter()
        .all(|plan| plan.posterior_only.len() == width)
    {
        return Ok(false);
    }
    let own = Plan { posterior_only: Vec::new(), ..target_aware.sobol.clone() };
    let widest = 1.0 + 2.0 / (program.spec.dimensions() as f64).sqrt();
    let wide = Plan {
        target_aware_overdispersion: widest.max(own.target_aware_overdispersion),
        ..own.clone()
    };
    let is_missed = |&(seed, example): &(usize, &Example)| {
        let question = Question { program, trained, query: &example.run, target };
        let element = seed % width;
        let sampling = Sampling::new().seed(seed as u64);
        let verdict = |plan, samples| {
            question.verdicts(plan, element..element + 1, samples, &sampling).remove(0)
        };
        let own = verdict(&own, SAMPLES[0]);
        own.answer.status == Status::Ok && verdict(&wide, SAMPLES[1]).size > GROSS * own.size
    };
    let examples = queries.draw(count, Some(target), rng)?;
    let misses = examples.par_iter().enumerate().filter(is_missed).count();
    Ok(misses >= FEWEST_MISSES)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::estimate::Inquiry;
    use crate::prelude::*;
    use crate::train::{Settings, train};

    // One model in two editions: the second has a far larger part, where the first has none.
    model! {
        Near {
            prior { x ~ Normal(0, 1); }
            target size(theta ~ Uniform(0, 1)) { (theta * x).exp() }
        }

        Far {
            prior { x ~ Normal(0, 1); }
            target size(theta ~ Uniform(0, 1)) { (theta * x).exp() + if x < -5.5 { 1e12 } else { 0.0 } }
        }
    }

    #[test]
    fn mass_that_an_target_aware_proposal_never_reaches_withdraws_trust() {
        let (near, far) = (Near::program(), Far::program());
        let settings = Settings { steps: Some(400), ..Settings::default() };
        let mut trained = train(&near, &settings, None, &mut |_| Ok(())).unwrap().0.trained;
        assert!(!trained.targets[0].misses_mass);
        trained.targets[0].sobol = Plan::default();
        let found = misses_mass(&Queries::simulated(&far), &trained, 0, 24, &mut Rng::new(1));
        trained.targets[0].misses_mass = found.unwrap();
        let query = &Far {}.size(0.5).record;
        let sampling = Sampling::new().samples(256);
        let answer = &Inquiry::new(&far, Some(&trained), query, &sampling).answer(0, 0..1)[0];
        assert!(answer.status == Status::Unreliable && answer.note.contains("misses"), "{answer}");
    }
}
