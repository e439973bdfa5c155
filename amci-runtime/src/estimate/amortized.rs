//! Answers from trained networks.

use std::ops::Range;

use super::check::own_draws;
use super::integrator::Integrator;
use super::row::Subject;
use super::schedule::{MAX_UNRELIABLE_SAMPLES, Outcome, Schedule};
use super::verdict::Verdict;
use super::{AnsweredBy, Part, Plan, Route, Sampling, Trained};
use crate::adapt::Budget;
use crate::model::{Program, Record};
use crate::proposal::{Amortized, BLOCK, Particle, Proposal, Space};

/// The draws and the replicates of the first stage.
const FIRST_STAGE: (usize, usize) = (128, super::replicates::SOBOL_REPLICATES);

/// One target of one complete query, for a trained estimator.
#[derive(Clone, Copy)]
pub(crate) struct Question<'a> {
    pub program: &'a Program,
    pub trained: &'a Trained,
    pub query: &'a Record,
    pub target: usize,
}

/// The networks' proposals, as one plan uses them.
struct Networks<'a> {
    question: Question<'a>,
    plan: &'a Plan,
    may_aim: bool,
    lasting_doubt: Option<String>,
}

impl<'a> Question<'a> {
    pub(super) fn subject(&self) -> Subject<'a> {
        Subject { program: self.program, query: self.query, target: self.target }
    }

    /// Checked answers with these indices, by `amci` or `snis`.
    pub(super) fn outcomes(
        &self,
        places: &[usize],
        sampling: &Sampling,
        budget: &Budget,
        gives_up: &dyn Fn(&Verdict, f64) -> bool,
    ) -> Vec<Outcome> {
        let networks =
            self.networks(self.trained.target(self.target).plan(sampling.sampler), sampling);
        self.outcomes_by(&networks, places, (sampling, budget), gives_up)
    }

    /// The same by any integrator.
    pub(super) fn outcomes_by(
        &self,
        integrator: &dyn Integrator,
        places: &[usize],
        (sampling, budget): (&Sampling, &Budget),
        gives_up: &dyn Fn(&Verdict, f64) -> bool,
    ) -> Vec<Outcome> {
        let mut outcomes = self.schedule(integrator, (sampling, budget), gives_up).run(places);
        outcomes
            .iter_mut()
            .for_each(|it| it.verdict.answer.answered_by = Some(AnsweredBy::Amortized));
        outcomes
    }

    /// Unchecked ones, with any plan and a fixed number of draws.
    pub fn verdicts(
        &self,
        plan: &Plan,
        elements: Range<usize>,
        samples: usize,
        sampling: &Sampling,
    ) -> Vec<Verdict> {
        let (networks, budget) = (self.networks(plan, sampling), Budget::unlimited());
        let schedule = self.schedule(&networks, (sampling, &budget), &|_, _| false);
        schedule.row(&Vec::from_iter(elements), samples).verdicts()
    }

    fn schedule<'s>(
        &'s self,
        integrator: &'s dyn Integrator,
        (sampling, budget): (&'s Sampling, &'s Budget),
        gives_up: &'s dyn Fn(&Verdict, f64) -> bool,
    ) -> Schedule<'s> {
        let (subject, first_stage, patience) =
            (self.subject(), FIRST_STAGE, MAX_UNRELIABLE_SAMPLES);
        Schedule { subject, integrator, sampling, budget, first_stage, patience, gives_up }
    }

    fn networks(&self, plan: &'a Plan, sampling: &Sampling) -> Networks<'a> {
        let has_parts = !self.trained.target(self.target).parts.is_empty();
        let may_aim = has_parts && matches!(sampling.route, Route::Amci);
        Networks { question: *self, plan, may_aim, lasting_doubt: self.lasting_doubt() }
    }

    /// Any reason, known before drawing, to distrust an answer from this many draws.
    pub fn doubt(&self, samples: usize) -> Option<String> {
        self.lasting_doubt().or_else(|| self.trained.shortfall(samples))
    }

    /// One that no number of draws clears: an input that training did not prepare for, or a target that
    /// training saw the networks get wrong.
    pub(super) fn lasting_doubt(&self) -> Option<String> {
        let Self { program, trained, query, target } = *self;
        let note = "this estimator misses part of this target for some queries: train for longer";
        let out_of_distribution = trained.posterior.profile.scaling.out_of_distribution(
            &program.spec,
            query,
            Some(target),
        );
        out_of_distribution.or_else(|| trained.target(target).misses_mass.then(|| note.to_owned()))
    }

    /// Some draws from each proposal for these answers, unless they would take a quarter of the budget.
    pub(super) fn leads(&self, places: &[usize], seed: u64, budget: &Budget) -> Vec<Particle> {
        let space = Space::new(self.program, self.query);
        let target_aware = places.iter().flat_map(|&place| self.target_aware(place)).map(|it| it.1);
        let mut leads = Vec::new();
        for proposal in [self.posterior()].into_iter().chain(target_aware) {
            let cost = BLOCK * (proposal.evaluations_per_draw() + 1);
            if budget.left() > 4 * cost {
                budget.spend(cost);
                let (values, _) = own_draws(&proposal, BLOCK, self.subject().seed(seed));
                let particles = std::mem::take(&mut space.locate(&values, None, &[]).particles);
                leads.extend(particles.into_iter().filter(|it| it.log_joint.is_finite()));
            }
        }
        leads
    }

    pub fn posterior(&self) -> Amortized<'a> {
        Amortized::new(self.program, &self.trained.posterior, self.query, 0)
    }

    /// The proposals that aim at one answer. There are none if training found that none would pay.
    pub fn target_aware(&self, element: usize) -> impl Iterator<Item = (Part, Amortized<'a>)> {
        (self.trained.target(self.target).parts.iter()).map(move |(part, network)| {
            (*part, Amortized::new(self.program, network, self.query, element))
        })
    }
}

impl Integrator for Networks<'_> {
    fn posterior(&self) -> Box<dyn Proposal + '_> {
        Box::new(self.question.posterior())
    }

    fn is_target_aware(&self, element: usize) -> bool {
        self.may_aim && !self.plan.posterior_only.contains(&element)
    }

    fn target_aware(&self, element: usize) -> Vec<(Part, Box<dyn Proposal + '_>)> {
        self.question
            .target_aware(element)
            .map(|(part, proposal)| (part, Box::new(proposal) as _))
            .collect()
    }

    fn overdispersion(&self, is_target_aware: bool) -> f64 {
        if is_target_aware {
            self.plan.target_aware_overdispersion
        } else {
            self.plan.posterior_overdispersion
        }
    }

    fn doubt(&self, _: usize, samples: usize) -> Option<String> {
        self.lasting_doubt.clone().or_else(|| self.question.trained.shortfall(samples))
    }
}
