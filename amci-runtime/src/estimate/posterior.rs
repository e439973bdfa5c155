//! Weighted draws for one data set, by either way to an answer.

use super::adaptive::{Adaptation, obstacle};
use super::check;
use super::integrator::Integrator;
use super::pass::{Integrand, Pass};
use super::row::{Subject, seed_of};
use super::{Inquiry, Status, WeightedDraws};
use crate::adapt::{Attempt, Budget, Effort, Miss};
use crate::math::parallel;
use crate::model::Record;
use crate::proposal::{Adapted, Amortized, Proposal, Space};

/// Draws, with how far their weights can be trusted, and why.
pub(crate) struct JudgedDraws {
    pub draws: WeightedDraws,
    pub status: Status,
    pub note: String,
    miss: Miss,
}

impl Inquiry<'_> {
    /// Checked draws from the posterior of a complete `query`. They are adapted as an answer would be.
    pub fn posterior(&mut self, query: &Record, samples: usize) -> Result<JudgedDraws, String> {
        let (program, budget) = (self.program, self.sampling.budget());
        let space = Space::new(program, query);
        if 2 * samples > budget.left() {
            return Err(format!("`max_evaluations` is too low to make and check {samples} draws"));
        }
        let amortized = self.trained.map(|trained| {
            let out_of_distribution =
                trained.posterior.profile.scaling.out_of_distribution(&program.spec, query, None);
            let proposal = Amortized::new(program, &trained.posterior, query, 0);
            let overdispersion = 1.0 + 0.1 / (space.dimension() as f64).sqrt();
            let doubt = out_of_distribution.or_else(|| trained.shortfall(samples));
            self.judged(Box::new(proposal), (samples, overdispersion), doubt, &budget)
        });
        let obstacle = obstacle(&space);
        let can_adapt = self.may_adapt() && obstacle.is_none() && 2 * samples <= budget.left();
        let missed_points = match amortized {
            Some(own) if !can_adapt || matches!(own.status, Status::Ok | Status::Impossible) => {
                return Ok(own);
            }
            Some(own) => own.miss.missed_points,
            None => obstacle.map_or(Ok(Vec::new()), Err)?,
        };
        let (limit, seed) = (budget.left() - 2 * samples, self.sampling.seed);
        let attempt = Attempt { effort: Effort(0), missed_points: &missed_points, limit, seed };
        let fit = parallel::in_pool(|| self.posteriors.fit(&space, attempt, &budget));
        let doubt = fit.is_cut_short.then(|| super::adaptive::CUT_SHORT.to_owned());
        let adapted = Adapted { space: &space, mixture: fit.mixture() };
        Ok(self.judged(Box::new(adapted), (samples, 1.0), doubt, &budget))
    }

    fn judged(
        &self,
        proposal: Box<dyn Proposal + '_>,
        (samples, overdispersion): (usize, f64),
        doubt: Option<String>,
        budget: &Budget,
    ) -> JudgedDraws {
        let draws = WeightedDraws::by(&*proposal, None, samples, overdispersion, self.sampling);
        budget.spend(samples);
        let (mut status, mut note) = draws.sums.verdict(&*proposal, doubt);
        let mut miss = Miss::default();
        if status == Status::Ok {
            let tally = &draws.sums.tallies[0];
            let seed = seed_of(self.program, proposal.inputs().1, None, !self.sampling.seed);
            let pass = Pass::new(proposal, None, vec![Integrand::One], overdispersion);
            let sums = [(0, tally.log_absolute_sum())];
            miss =
                pass.with_sums(draws.sums.clone(), samples).check(&sums, 0.0, (1.0, budget), seed);
            if let Some(failure) = check::failure(miss.share, tally.ess().sqrt().recip()) {
                (status, note) = (Status::Unreliable, failure);
            }
        }
        JudgedDraws { draws, status, note, miss }
    }

    /// Draws from the proposals that adapting would use for one answer: the posterior's, then any other.
    #[cfg_attr(not(feature = "cli"), expect(dead_code))]
    pub fn adapted_draws(
        &mut self,
        (target, element): (usize, usize),
        samples: usize,
    ) -> Result<Vec<WeightedDraws>, String> {
        let (program, sampling, query) =
            (self.program, self.sampling, &self.complete(Some(target))?);
        let space = Space::new(program, query);
        obstacle(&space).map_or(Ok(()), Err)?;
        let (subject, budget) = (Subject { program, query, target }, &sampling.budget());
        let adaptation = Adaptation { subject, sampling, budget, leads: &[] };
        let fitted = adaptation.fit(&space, &[element], (Effort(0), &[]), &mut self.posteriors);
        let target_aware = fitted.target_aware(element).into_iter().map(|(_, proposal)| proposal);
        let proposers = [fitted.posterior()].into_iter().chain(target_aware);
        Ok(proposers
            .map(|it| WeightedDraws::new(&*it, None, samples, 1.0, sampling.seed))
            .collect())
    }
}
