//! The end of training: chooses how to draw from the networks, and finds out whether they can be trusted.

use super::agreement::{Agreement, Comparison};
use super::clock::Clock;
use super::objective::{SHARD_LANES, SHARDS};
use super::plans::tune;
use super::{Queries, Settings, TrainError, audit};
use crate::estimate::Trained;
use crate::math::Rng;
use crate::proposal::Network;

/// The most queries that are adapted for one target.
const COMPARED_QUERIES: usize = 24;
/// Adapting gets one evaluation for this many draws of training. Unless training was given a time, it
/// gets at least this many for each target.
const DRAWS_PER_EVALUATION: usize = 8;
const LEAST_EVALUATIONS: usize = 1 << 19;

pub(super) struct Judge<'a> {
    pub queries: &'a Queries<'a>,
    pub settings: &'a Settings,
    pub steps: usize,
    /// The posterior proposal as its first job left it.
    pub earlier: Option<Network>,
}

impl Judge<'_> {
    /// Returns warnings.
    pub fn judge(
        &self,
        trained: &mut Trained,
        clock: &mut Clock<'_>,
        rng: &mut Rng,
    ) -> Result<Vec<String>, TrainError> {
        let (program, targets) = (self.queries.program, 0..trained.targets.len());
        clock.report("choosing how to draw", None);
        self.plan(trained, rng)?;
        let count = if self.settings.is_stopped() { 0 } else { COMPARED_QUERIES };
        let examples = targets.clone().map(|target| self.queries.draw(count, Some(target), rng));
        let examples = examples.collect::<Result<Vec<_>, _>>()?;
        let least = if self.settings.seconds.is_some() { 0 } else { LEAST_EVALUATIONS };
        let share = self.steps * SHARDS * SHARD_LANES / DRAWS_PER_EVALUATION / targets.len();
        let allowed = share.max(least);
        let compare = |target: usize| {
            clock.report("comparing with adaptive answers", None);
            let width = program.spec.targets[target].width().max(1);
            let may_go_on = |spent| {
                let is_late =
                    spent > 0 && self.settings.seconds.is_some_and(|it| clock.elapsed() > it);
                spent < allowed && !is_late && !self.settings.is_stopped()
            };
            Comparison::new(
                program,
                (target, &examples[target]),
                |at| at % width,
                (allowed, may_go_on),
            )
        };
        let comparisons: Vec<Comparison<'_>> = targets.map(compare).collect();
        let agreements = self.recover(trained, &comparisons, rng)?;

        let mut warnings = Vec::new();
        let each = program.spec.targets.iter().zip(&mut trained.targets).zip(agreements);
        for ((target, target_aware), agreement) in each {
            warnings.extend(agreement.warning(target.name));
            target_aware.misses_mass = agreement.misses_mass();
            if target_aware.misses_mass {
                warnings.push(format!(
                    "training failed for `{}`: the networks miss part of it, so every row will be adapted, which is slower; longer training may mend that",
                    target.name
                ));
            }
        }
        Ok(warnings)
    }

    /// Chooses how to draw from the trained proposals, and how many draws the posterior's needs.
    fn plan(&self, trained: &mut Trained, rng: &mut Rng) -> Result<(), TrainError> {
        let (queries, steps, targets) = (self.queries, self.steps, trained.targets.len());
        // A query costs a few steps to try, so a short run makes do with fewer.
        let tried =
            if self.settings.is_stopped() { 4 } else { (steps / 200 / targets).clamp(6, 48) };
        trained.least_samples = 0;
        for target in 0..targets {
            trained.targets[target].misses_mass = false;
            tune(queries, trained, target, tried, rng)?;
        }
        let count = (steps / 16).clamp(64, 400);
        trained.least_samples = audit::least_samples(queries, &trained.posterior, count, rng)?;
        Ok(())
    }

    /// If the networks fail, goes back to an earlier state of training that does not. Returns how the
    /// ones that are kept did.
    fn recover(
        &self,
        trained: &mut Trained,
        comparisons: &[Comparison<'_>],
        rng: &mut Rng,
    ) -> Result<Vec<Agreement>, TrainError> {
        let measure = |trained: &Trained| {
            Vec::from_iter(
                comparisons.iter().map(|it| it.agreement_at(trained, Comparison::SAMPLES)),
            )
        };
        let failures =
            |agreements: &[Agreement]| agreements.iter().filter(|it| it.is_failure()).count();
        let agreements = measure(trained);
        let Some(earlier) = self.earlier.clone().filter(|_| failures(&agreements) > 0) else {
            return Ok(agreements);
        };
        let mut candidate = Trained { posterior: earlier, ..trained.clone() };
        self.plan(&mut candidate, rng)?;
        let others = measure(&candidate);
        if failures(&others) >= failures(&agreements) {
            return Ok(agreements);
        }
        *trained = candidate;
        Ok(others)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::Program;
    use crate::prelude::*;
    use crate::train::train;

    // One model in two editions, whose posteriors lie far apart.
    model! {
        Direct {
            prior { x ~ Normal(0, 1); }
            likelihood { y ~ Normal(x, 0.05); }
            target mean { x + 100.0 }
        }

        Mirrored {
            prior { x ~ Normal(0, 1); }
            likelihood { y ~ Normal(-x, 0.05); }
            target mean { x + 100.0 }
        }
    }

    #[test]
    fn networks_that_fail_go_back_to_earlier_ones_or_else_warn() {
        let settings = &Settings { steps: Some(500), ..Settings::default() };
        let trained =
            |program: &Program| train(program, settings, None, &mut |_| Ok(())).unwrap().0.trained;
        let program = Direct::program();
        let (good, bad) = (trained(&program), trained(&Mirrored::program()));
        let judged = |earlier| {
            let (queries, mut kept) = (&Queries::simulated(&program), bad.clone());
            let judge = Judge { queries, settings, steps: 500, earlier };
            let warnings = judge.judge(&mut kept, &mut Clock::new(settings, 0.0), &mut Rng::new(0));
            (warnings.unwrap(), kept.posterior.weights == good.posterior.weights)
        };
        assert_eq!(judged(Some(good.posterior.clone())), (Vec::new(), true));
        let (warnings, is_mended) = judged(None);
        assert!(!is_mended && warnings[0].contains("the networks fail on"), "{warnings:?}");
    }
}
