//! Posterior quantiles. Each is read from the draws for an event: a tail that is a little wider than its own.

mod inversion;
mod ledger;

use std::ops::Range;

pub(super) use inversion::FAR;
pub(super) use ledger::Ledger;

use super::adaptive::{CUT_SHORT, RETRIES};
use super::check::own_draws;
use super::inquiry::{is_slow, keep_better};
use super::row::Subject;
use super::schedule::{MAX_UNRELIABLE_SAMPLES, Outcome, SURE_REPLICATES, Schedule};
use super::source::{Source, pilot};
use super::{Answer, AnsweredBy, Inquiry, Integrator, Part, Route, Status};
use crate::adapt::{Attempt, Budget, Descent, Effort, Fit};
use crate::math::{mix_seed, parallel};
use crate::model::{Program, Quantity, Record, TailEvent};
use crate::proposal::{Adapted, Particle, Proposal, Space};

/// The nearest that a level can be to 0 or 1.
const LEAST_SHARE: f64 = 1e-12;
/// Every draw is kept until the quantile is found, so a fixed number has this limit.
const MAX_SAMPLES: usize = 1 << 24;
/// The event is meant to have this many times the mass beyond the quantile, and no more than `WIDEST`.
const WIDENING: f64 = 2.5;
const WIDEST: f64 = 0.75;
/// With a factor outside this range it is placed again, so many times.
const FITTING: Range<f64> = 1.3..12.0;
const PLACINGS: usize = 4;
/// A smaller tail than this gets a proposal of its own.
const RARE: f64 = 0.1;
const FIRST_STAGE: (usize, usize) = (1024, SURE_REPLICATES);

/// The point that `share` of the posterior lies beyond: above it if `sign` is 1, and below if it is −1.
#[derive(Clone, Copy)]
pub(crate) struct Level {
    share: f64,
    sign: f64,
    /// What the error is measured against.
    spread: f64,
}

/// Says what is wrong with a level, if anything.
pub(crate) fn check_level(level: f64) -> Result<(), String> {
    match (LEAST_SHARE..=1.0 - LEAST_SHARE).contains(&level) {
        true => Ok(()),
        false => Err(format!(
            "a quantile's level is {level:?}, but must be from 1e-12 to 1-1e-12; write 0.95 for 95%"
        )),
    }
}

/// One quantile of one complete query.
struct Wanted<'a> {
    program: &'a Program,
    query: &'a Record,
    quantity: Quantity,
    element: usize,
    level: f64,
}

struct TailProposals<'a> {
    space: &'a Space<'a>,
    source: &'a Source<'a>,
    aimed: Option<Fit>,
    level: Level,
    doubt: Option<String>,
}

impl Inquiry<'_> {
    /// The quantiles of each element in turn. They share a limit on evaluations equally.
    pub fn quantiles(
        &mut self,
        quantity: Quantity,
        elements: Range<usize>,
        levels: &[f64],
    ) -> Vec<Answer> {
        let (program, count) = (self.program, elements.len() * levels.len());
        let query = &match self.query_for_quantiles(quantity, levels) {
            Ok(query) => query,
            Err(note) => return vec![Answer::empty(Status::Invalid, note); count],
        };
        let limit = self.sampling.max_evaluations.map_or(usize::MAX, |limit| limit / count.max(1));
        let all = elements.flat_map(|element| {
            levels.iter().map(move |&level| Wanted { program, query, quantity, element, level })
        });
        parallel::in_pool(|| {
            all.map(|wanted| self.quantile(&wanted, &Budget::new(limit))).collect()
        })
    }

    fn query_for_quantiles(&self, quantity: Quantity, levels: &[f64]) -> Result<Record, String> {
        levels.iter().copied().try_for_each(check_level)?;
        self.sampling.check_for("quantiles")?;
        if self.sampling.fixed_samples() > Some(MAX_SAMPLES) {
            return Err(format!("a quantile takes at most {MAX_SAMPLES} draws"));
        }
        let query = self.complete(quantity.target())?;
        match quantity.is_event(self.program, Some(&query)) {
            Some(true) => Err(format!(
                "`{}` is true or false, so it has no quantiles",
                quantity.name(&self.program.spec)
            )),
            _ => Ok(query),
        }
    }

    fn quantile(&mut self, wanted: &Wanted<'_>, budget: &Budget) -> Answer {
        let space = Space::new(wanted.program, wanted.query);
        let doubt = self.unfamiliarity(&space);
        let efforts = match self.efforts(&space, doubt.as_ref()) {
            Ok(efforts) => efforts,
            Err(note) => return Answer::empty(Status::Failed, note),
        };
        let (mut best, mut missed_points) = (Outcome::failed(""), Vec::new());
        for &effort in &efforts {
            let doubt = doubt.clone().filter(|_| effort.is_none());
            let outcome = self.try_quantile(
                wanted,
                (effort, &missed_points),
                (doubt, efforts.len() > 1),
                budget,
            );
            let is_settled =
                matches!(outcome.verdict.answer.status, Status::Ok | Status::Impossible)
                    && !outcome.is_unfinished;
            let deserves_retry =
                effort.is_none() || (outcome.verdict.blames_proposal && budget.spent() < RETRIES.1);
            missed_points.extend_from_slice(&outcome.missed_points);
            keep_better(&mut best, outcome);
            if is_settled || !deserves_retry || budget.left() < budget.spent() {
                break;
            }
        }
        if best.verdict.blames_proposal {
            best.verdict.answer.add_note(self.advice());
        }
        Answer { evaluations: budget.spent(), ..best.verdict.answer }
    }

    fn try_quantile(
        &mut self,
        wanted: &Wanted<'_>,
        (effort, missed_points): (Option<Effort>, &[Particle]),
        (doubt, can_adapt): (Option<String>, bool),
        budget: &Budget,
    ) -> Outcome {
        let (query, ranked) = (wanted.query, &wanted.program_for(f64::NEG_INFINITY));
        let (space, target) = (&Space::new(ranked, query), ranked.last_target());
        let source = &self.source(space, (effort, missed_points), budget);
        // Each attempt gets its own points, or a retry would meet the same luck.
        let sampling = &self
            .sampling
            .clone()
            .seed(mix_seed(self.sampling.seed, effort.map_or(0, |it| 1 + u64::from(it.0))));
        let seed = Subject { program: ranked, query, target }.seed(!sampling.seed);

        let (sums, log_draws) = pilot(source.pass(space, Some(target)), budget, seed);
        let log_sum = sums.tallies[0].log_absolute_sum();
        let survival = sums.ledger.survival(|entry| (entry.log_weight - log_sum).exp());
        let (share, sign) = wanted.side();
        let mut threshold = survival
            .as_ref()
            .map_or(f64::NEG_INFINITY, |it| it.value((WIDENING * share).min(WIDEST)));
        let mut aimed = None;
        // A proposal that aimed at a failing target would avoid the failures, and so hide them.
        let may_aim = survival.is_some()
            && sums.faults.are_tolerable()
            && !matches!(sampling.route, Route::Snis);
        if share < RARE && may_aim && super::adaptive::obstacle(space).is_none() {
            let attempt = Attempt { seed, ..self.attempt(effort, missed_points, budget) };
            if let Some((own, fit)) =
                wanted.aim(space, source, log_sum - log_draws, attempt, budget)
            {
                (threshold, aimed) = (own, Some(fit));
            }
        }
        let spreads = [survival.map_or(0.0, |it| it.spread()), threshold.abs()];
        let spread = spreads.into_iter().find(|spread| spread.is_normal()).unwrap_or(1.0);

        let program = &wanted.program_for(threshold);
        let (space, level) = (&Space::new(program, query), Level { share, sign, spread });
        let gives_up = |verdict: &super::Verdict, goal| {
            effort.is_none() && can_adapt && is_slow(&verdict.answer, goal, space.dimension())
        };
        let schedule = Schedule {
            subject: Subject { program, query, target },
            integrator: &TailProposals { space, source, aimed, level, doubt },
            sampling,
            budget,
            first_stage: FIRST_STAGE,
            patience: MAX_UNRELIABLE_SAMPLES << (2 * effort.unwrap_or(Effort(0)).0),
            gives_up: &gives_up,
        };
        let mut outcome = schedule.run(&[0]).remove(0);
        outcome.verdict.answer.answered_by =
            Some(effort.map_or(AnsweredBy::Amortized, |_| AnsweredBy::Adaptive));
        outcome
    }
}

impl Wanted<'_> {
    /// The share and the sign of the smaller side.
    fn side(&self) -> (f64, f64) {
        if self.level > 0.5 { (1.0 - self.level, 1.0) } else { (self.level, -1.0) }
    }

    fn program_for(&self, threshold: f64) -> Program {
        self.program.with_tail(
            self.quantity,
            TailEvent { element: self.element, sign: self.side().1, threshold },
        )
    }

    /// The threshold of a tail that holds the quantile, and a proposal for that tail.
    fn aim(
        &self,
        space: &Space<'_>,
        source: &Source<'_>,
        log_evidence: f64,
        attempt: Attempt<'_>,
        budget: &Budget,
    ) -> Option<(f64, Fit)> {
        let (share, own_budget) = (self.side().0, Budget::new(attempt.limit));
        let starts = |count| own_draws(&*source.proposal(space), count, !attempt.seed);
        let mut descent =
            Descent::new(space, starts, log_evidence, (attempt.effort, &own_budget), attempt.seed)?;
        let (mut log_share, mut tried) = ((WIDENING * share).ln(), Vec::<(f64, f64, Fit)>::new());
        for _ in 0..PLACINGS {
            let threshold = descent.threshold(log_share);
            let factor = match tried.iter().find(|it| it.1 == threshold) {
                Some(&(factor, ..)) => factor,
                None => {
                    let (program, limit) = (self.program_for(threshold), own_budget.left());

                    let fit = descent.fit(
                        &Space::new(&program, self.query),
                        threshold,
                        Attempt { limit, ..attempt },
                    );
                    own_budget.spend(fit.evaluations);
                    let factor = (fit.log_total() - log_evidence).exp() / share;
                    tried.push((factor, threshold, fit));
                    factor
                }
            };
            if FITTING.contains(&factor) || !factor.is_normal() {
                break;
            }
            log_share += (WIDENING / factor).ln();
        }
        budget.spend(own_budget.spent());
        // The narrowest of those that hold the quantile, or else the widest.
        let misfit =
            |factor: f64| if factor >= FITTING.start { -factor.recip() } else { factor.recip() };
        let (_, threshold, fit) =
            tried.into_iter().min_by(|a, b| misfit(a.0).total_cmp(&misfit(b.0)))?;
        Some((threshold, fit))
    }
}

impl Integrator for TailProposals<'_> {
    fn posterior(&self) -> Box<dyn Proposal + '_> {
        self.source.proposal(self.space)
    }

    fn is_target_aware(&self, _: usize) -> bool {
        self.aimed.is_some()
    }

    fn target_aware(&self, _: usize) -> Vec<(Part, Box<dyn Proposal + '_>)> {
        let proposals =
            self.aimed.iter().map(|fit| Adapted { space: self.space, mixture: fit.mixture() });
        proposals.map(|proposal| (Part::Whole, Box::new(proposal) as _)).collect()
    }

    fn doubt(&self, _: usize, samples: usize) -> Option<String> {
        let is_cut_short = self.aimed.as_ref().is_some_and(|fit| fit.is_cut_short);
        (self.doubt.clone().or_else(|| self.source.doubt(samples)))
            .or_else(|| is_cut_short.then(|| CUT_SHORT.to_owned()))
    }

    fn overdispersion(&self, is_target_aware: bool) -> f64 {
        if is_target_aware { 1.0 } else { self.source.overdispersion() }
    }

    fn level(&self) -> Option<Level> {
        Some(self.level)
    }
}
