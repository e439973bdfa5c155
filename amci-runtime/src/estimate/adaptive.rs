//! Answers from proposals that are fitted to the query.

use super::integrator::Integrator;
use super::pass::{Integrand, Pass};
use super::replicates::Design;
use super::row::{Subject, seed_of};
use super::schedule::{MAX_UNRELIABLE_SAMPLES, Outcome, SURE_REPLICATES, Schedule};
use super::{AnsweredBy, Part, Sampler, Sampling, Status};
use crate::adapt::{Aim, Attempt, Budget, Effort, Fit};
use crate::math::mix_seed;
use crate::model::Lane;
use crate::proposal::{Adapted, Particle, Proposal, Space};

/// The most numbers among a query's unknowns. More would take gigabytes, and hours.
const MAX_DIMENSION: usize = 4096;
/// The draws that show whether an answer needs a proposal of its own.
const PILOT_DRAWS: usize = 1024;
/// It does if weighting by the target leaves less than this share of the effective draws.
const NEEDS_AIM: f64 = 0.2;
/// The first stage has at least this many draws, and one for this many evaluations of the posterior's
/// fit, beside which they cost little.
const FIRST_STAGE: (usize, usize) = (2048, 32);
/// An answer that is unreliable is tried again with more effort, this many times, unless it has already
/// had this many evaluations.
pub(super) const RETRIES: (u32, usize) = (2, 1 << 20);

pub(super) const CUT_SHORT: &str = "the proposals were not fully fitted: raise `max_evaluations`";

/// The fits of one data set's posterior, by effort. All of its targets share them.
#[derive(Default)]
pub(super) struct Posteriors {
    fits: Vec<Fit>,
    /// The evaluations that were charged for a fit that was at hand.
    pub reused: usize,
}

/// One target of one query, to be answered with no networks.
pub(super) struct Adaptation<'a> {
    pub subject: Subject<'a>,
    pub sampling: &'a Sampling,
    pub budget: &'a Budget,
    /// Draws from networks, which may know of mass that no search would find.
    pub leads: &'a [Particle],
}

/// The fitted proposals.
pub(super) struct Fitted<'a> {
    space: &'a Space<'a>,
    posterior: Fit,
    /// For each of the target's answers.
    is_target_aware: Vec<bool>,
    /// For those that were asked for.
    target_aware: Vec<Option<Fit>>,
    pilot_draws: usize,
}

/// Why a query cannot be adapted to, if it cannot.
pub(super) fn obstacle(space: &Space<'_>) -> Option<String> {
    let dimension = space.dimension();
    (dimension > MAX_DIMENSION)
        .then(|| format!("adapting takes at most {MAX_DIMENSION} unknown numbers, not {dimension}"))
}

impl Posteriors {
    /// Charges `budget` for the fit even if it is at hand, so that no answer depends on those before.
    pub fn fit(&mut self, space: &Space<'_>, attempt: Attempt<'_>, budget: &Budget) -> Fit {
        let seed = seed_of(space.program, space.query, None, attempt.seed);
        let (level, is_plain) = (attempt.effort.0 as usize, attempt.missed_points.is_empty());
        let kept = self.fits.get(level).filter(|fit| is_plain && fit.evaluations <= attempt.limit);
        self.reused += kept.map_or(0, |fit| fit.evaluations);
        let fit =
            kept.cloned().unwrap_or_else(|| Fit::posterior(space, Attempt { seed, ..attempt }));
        if is_plain && !fit.is_cut_short && self.fits.len() == level {
            self.fits.push(fit.clone());
        }
        budget.spend(fit.evaluations);
        fit
    }
}

impl Adaptation<'_> {
    /// The answers with these indices. `missed_points` lie where an earlier proposal missed mass.
    pub fn outcomes(
        &self,
        space: &Space<'_>,
        places: &[usize],
        mut missed_points: Vec<Particle>,
        posteriors: &mut Posteriors,
    ) -> Vec<Outcome> {
        let mut outcomes = self.attempt(space, places, (Effort(0), &missed_points), posteriors);
        for level in 1..=RETRIES.0 {
            let deserves_retry = |&index: &usize| {
                let verdict = &outcomes[index].verdict;
                let spent = verdict.answer.evaluations;
                verdict.blames_proposal && spent < RETRIES.1 && 2 * spent < self.budget.left()
            };
            let again: Vec<usize> = (0..places.len()).filter(deserves_retry).collect();
            if again.is_empty() {
                break;
            }
            missed_points
                .extend(again.iter().flat_map(|&index| outcomes[index].missed_points.clone()));
            let own: Vec<usize> = again.iter().map(|&index| places[index]).collect();
            let retried = self.attempt(space, &own, (Effort(level), &missed_points), posteriors);
            for (index, mut outcome) in again.into_iter().zip(retried) {
                outcome.verdict.answer.evaluations += outcomes[index].verdict.answer.evaluations;
                outcomes[index] = outcome;
            }
        }
        outcomes
    }

    fn attempt(
        &self,
        space: &Space<'_>,
        places: &[usize],
        approach: (Effort, &[Particle]),
        posteriors: &mut Posteriors,
    ) -> Vec<Outcome> {
        let fitted = self.fit(space, places, approach, posteriors);
        let draws = FIRST_STAGE.0.max(fitted.posterior.evaluations / FIRST_STAGE.1);

        // Each attempt gets its own points, or a retry would meet the same luck.
        let seed = mix_seed(self.sampling.seed, approach.0.0.into());
        let schedule = Schedule {
            subject: self.subject,
            integrator: &fitted,
            sampling: &self.sampling.clone().seed(seed),
            budget: self.budget,
            first_stage: (draws.next_power_of_two(), SURE_REPLICATES),
            patience: MAX_UNRELIABLE_SAMPLES << (2 * approach.0.0),
            gives_up: &|verdict, _| fitted.is_cut_short() && verdict.answer.status != Status::Ok,
        };
        let mut outcomes = schedule.run(places);
        for outcome in &mut outcomes {
            outcome.verdict.answer.answered_by = Some(AnsweredBy::Adaptive);
        }
        outcomes
    }

    /// Under a limit on evaluations, each fit takes at most half of what is left for it.
    pub fn fit<'s>(
        &self,
        space: &'s Space<'s>,
        places: &[usize],
        (effort, missed_points): (Effort, &[Particle]),
        posteriors: &mut Posteriors,
    ) -> Fitted<'s> {
        let Self { subject: Subject { program, target, .. }, sampling, budget, leads } = *self;
        let attempt = Attempt {
            effort,
            missed_points: &[missed_points, leads].concat(),
            limit: budget.left() / 2,
            seed: sampling.seed,
        };
        let posterior = posteriors.fit(space, attempt, budget);
        let pilot_draws = PILOT_DRAWS.min(budget.left() / 8);
        let is_target_aware =
            self.needs_aim(Adapted { space, mixture: posterior.mixture() }, pilot_draws);
        // After a failure, the pilot may have missed what the failed draws or their check found.
        let has_failed = effort.0 > 0 || !missed_points.is_empty();
        let is_target_aware = Vec::from_iter(
            is_target_aware.into_iter().map(|need| need.is_some_and(|it| it || has_failed)),
        );
        let mut target_aware = vec![None; is_target_aware.len()];
        let wanted: Vec<usize> =
            places.iter().copied().filter(|&place| is_target_aware[place]).collect();
        let limit = budget.left() / 3 * 2 / wanted.len().max(1);
        for place in wanted {
            let shift = program.spec.targets[target].shift;
            let size = &|lane: &Lane| (lane.output(place) - shift).abs();
            let seed = mix_seed(self.subject.seed(sampling.seed), place as u64);
            let fit = posterior.target_aware(
                space,
                Aim { target, size },
                Attempt { limit, seed, ..attempt },
            );
            budget.spend(fit.evaluations);
            target_aware[place] = Some(fit);
        }
        Fitted { space, posterior, is_target_aware, target_aware, pilot_draws }
    }

    /// Whether each of the target's answers needs a proposal of its own. `None` if it must not have one.
    fn needs_aim(&self, posterior: Adapted<'_>, draws: usize) -> Vec<Option<bool>> {
        let Subject { program, target, .. } = self.subject;
        let (width, shift) =
            (program.spec.targets[target].width(), program.spec.targets[target].shift);
        if draws == 0 {
            return vec![None; width];
        }
        let each =
            (0..width).map(|element| Integrand::Target { element, part: Part::Whole, shift });
        let integrands = [Integrand::One].into_iter().chain(each).collect();
        let mut pass = Pass::new(Box::new(posterior), Some(target), integrands, 1.0);
        let design = Design::new(Sampler::Sobol, draws, 1, !self.subject.seed(self.sampling.seed));
        pass.extend(&design, false, self.budget);
        let (all, each) = (&pass.sums.tallies[0], &pass.sums.tallies[1..]);
        // A proposal that aimed at a failing target would avoid the failures, and so hide them.
        let may_aim = all.hits > 0 && pass.sums.faults.are_tolerable();
        each.iter().map(|own| may_aim.then(|| own.ess() < NEEDS_AIM * all.ess())).collect()
    }
}

impl Fitted<'_> {
    fn fits(&self, place: usize) -> impl Iterator<Item = &Fit> {
        [&self.posterior].into_iter().chain(&self.target_aware[place])
    }

    fn is_cut_short(&self) -> bool {
        self.posterior.is_cut_short
            || self.target_aware.iter().flatten().any(|fit| fit.is_cut_short)
    }

    fn proposal<'s>(&'s self, fit: &'s Fit) -> Box<dyn Proposal + 's> {
        Box::new(Adapted { space: self.space, mixture: fit.mixture() })
    }
}

impl Integrator for Fitted<'_> {
    fn posterior(&self) -> Box<dyn Proposal + '_> {
        self.proposal(&self.posterior)
    }

    fn is_target_aware(&self, element: usize) -> bool {
        self.is_target_aware[element]
    }

    /// One proposal serves both signs, since its components can lie on either side.
    fn target_aware(&self, element: usize) -> Vec<(Part, Box<dyn Proposal + '_>)> {
        self.target_aware[element].iter().map(|fit| (Part::Whole, self.proposal(fit))).collect()
    }

    fn preparation(&self, element: Option<usize>) -> usize {
        let target_aware = element.and_then(|it| self.target_aware[it].as_ref());
        self.pilot_draws + self.posterior.evaluations + target_aware.map_or(0, |it| it.evaluations)
    }

    fn doubt(&self, element: usize, _: usize) -> Option<String> {
        self.fits(element).any(|fit| fit.is_cut_short).then(|| CUT_SHORT.to_owned())
    }
}
