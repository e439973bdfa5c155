//! The proposals for a posterior that quantiles and draws try in turn, cheapest first.

use super::adaptive::{CUT_SHORT, RETRIES, obstacle};
use super::pass::{Integrand, Pass, PassSums};
use super::replicates::Design;
use super::{Inquiry, Plan, Sampler, Trained};
use crate::adapt::{Attempt, Budget, Effort, Fit};
use crate::proposal::{Adapted, Amortized, Particle, Proposal, Space};

/// The draws that show roughly what a proposal's weights and values are.
const PILOT_DRAWS: usize = 1024;

/// A proposal for one query's posterior.
pub(super) enum Source<'a> {
    Network(&'a Trained),
    Fitted(Fit),
}

impl<'a> Inquiry<'a> {
    /// `None` stands for the network, which is passed over if there is `doubt` of it and another way.
    pub(super) fn efforts(
        &self,
        space: &Space<'_>,
        doubt: Option<&String>,
    ) -> Result<Vec<Option<Effort>>, String> {
        let obstacle = obstacle(space);
        let can_adapt = self.may_adapt() && obstacle.is_none();
        let network = self.trained.filter(|_| doubt.is_none() || !can_adapt).map(|_| None);
        let fits = (0..=RETRIES.0).filter(|_| can_adapt).map(|level| Some(Effort(level)));
        let efforts = Vec::from_iter(network.into_iter().chain(fits));
        if efforts.is_empty() { Err(obstacle.unwrap_or_default()) } else { Ok(efforts) }
    }

    /// The settings of a fit that may take a third of what `budget` has left.
    pub(super) fn attempt<'p>(
        &self,
        effort: Option<Effort>,
        missed_points: &'p [Particle],
        budget: &Budget,
    ) -> Attempt<'p> {
        Attempt {
            effort: effort.unwrap_or(Effort(0)),
            missed_points,
            limit: budget.left() / 3,
            seed: self.sampling.seed,
        }
    }

    pub(super) fn source(
        &mut self,
        space: &Space<'_>,
        (effort, missed_points): (Option<Effort>, &[Particle]),
        budget: &Budget,
    ) -> Source<'a> {
        let attempt = self.attempt(effort, missed_points, budget);
        match self.trained.filter(|_| effort.is_none()) {
            Some(trained) => Source::Network(trained),
            None => Source::Fitted(self.posteriors.fit(space, attempt, budget)),
        }
    }

    /// What the posterior's network was not trained for in this query, if anything.
    pub(super) fn unfamiliarity(&self, space: &Space<'_>) -> Option<String> {
        self.trained?.posterior.profile.scaling.out_of_distribution(
            &self.program.spec,
            space.query,
            None,
        )
    }
}

impl Source<'_> {
    pub fn proposal<'s>(&'s self, space: &'s Space<'s>) -> Box<dyn Proposal + 's> {
        match self {
            Self::Network(trained) => {
                Box::new(Amortized::new(space.program, &trained.posterior, space.query, 0))
            }
            Self::Fitted(fit) => Box::new(Adapted { space, mixture: fit.mixture() }),
        }
    }

    pub fn overdispersion(&self) -> f64 {
        if let Self::Network(_) = self { Plan::default().posterior_overdispersion } else { 1.0 }
    }

    /// Any reason to distrust this many of its draws, whatever the query.
    pub fn doubt(&self, samples: usize) -> Option<String> {
        match self {
            Self::Network(trained) => trained.shortfall(samples),
            Self::Fitted(fit) => fit.is_cut_short.then(|| CUT_SHORT.to_owned()),
        }
    }

    /// A pass that sums its weights, and evaluates `target`.
    pub fn pass<'s>(&'s self, space: &'s Space<'s>, target: Option<usize>) -> Pass<'s> {
        Pass::new(self.proposal(space), target, vec![Integrand::One], self.overdispersion())
    }
}

/// The sums of a few draws, and the log of how many they were.
pub(super) fn pilot(mut pass: Pass<'_>, budget: &Budget, seed: u64) -> (PassSums, f64) {
    let draws = PILOT_DRAWS.min(budget.left() / 8 / pass.proposal.evaluations_per_draw());
    if draws > 0 {
        pass.extend(&Design::new(Sampler::Sobol, draws, 1, seed), false, budget);
    }
    (pass.sums, (draws as f64).ln())
}
