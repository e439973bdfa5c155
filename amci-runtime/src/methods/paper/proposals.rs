//! Trained proposals under the paper's estimator.

use std::marker::PhantomData;
use std::sync::Arc;

use super::density::Density;
use crate::diagnostics::average::doubt;
use crate::estimate::{Part, Trained};
use crate::math::Rng;
use crate::methods::amci::{Denominator, Draws, Problem, Proposal};
use crate::methods::dpis::Evaluation;
use crate::model::{Lane, Program, Record, Role};
use crate::proposal::{Profile, replay};
use crate::{Answer, Model, Query, Status};

/// A proposal, with the target and the part that it aims at. The posterior's has none.
type Aimed = (Option<(usize, Part)>, Arc<dyn Density>);

/// A model's proposals, from a [`Recipe`](super::Recipe) or an [`Estimator`](crate::Estimator).
///
/// They answer with independent draws, exactly as the paper does, so they also offer its separate
/// counts of draws and its sample reuse.
pub struct Proposals<M> {
    program: Program,
    profile: Arc<Profile>,
    /// The posterior's comes first.
    densities: Vec<Aimed>,
    model: PhantomData<fn() -> M>,
}

/// One proposal for one query.
struct Bound<'a> {
    program: &'a Program,
    query: &'a Record,
    density: &'a dyn Density,
}

impl<M: Model> Proposals<M> {
    pub(super) fn new(program: Program, profile: Arc<Profile>, densities: Vec<Aimed>) -> Self {
        Self { program, profile, densities, model: PhantomData }
    }

    pub(crate) fn of_trained(trained: &Trained) -> Self {
        let target_aware = trained.targets.iter().enumerate().flat_map(|(target, target_aware)| {
            target_aware.parts.iter().map(move |(part, proposal)| (Some((target, *part)), proposal))
        });
        let densities = [(None, &trained.posterior)].into_iter().chain(target_aware);
        let densities =
            densities.map(|(aim, proposal)| -> Aimed { (aim, Arc::new(proposal.clone())) });
        Self::new(M::program(), Arc::clone(&trained.posterior.profile), densities.collect())
    }

    /// Answers one query.
    pub fn estimate(&self, query: &Query<M>, draws: &Draws) -> Answer {
        let (program, target) = (&self.program, query.target);
        if program.spec.targets[target].len.is_some() {
            return Answer::empty(
                Status::Invalid,
                "this method takes no array-valued target".to_owned(),
            );
        }
        let query = match program.complete(&query.record, Some(target)) {
            Ok(query) => query,
            Err(note) => return Answer::empty(Status::Invalid, note),
        };
        let evaluate = |runs: &[Record], with_values: bool| {
            let runs: Vec<&Record> = runs.iter().collect();
            replay(program, &runs, with_values.then_some(target)).iter().map(evaluation).collect()
        };
        let posterior = Bound { program, query: &query, density: &*self.densities[0].1 };
        let target_aware = self.target_aware(&query, target);
        let problem = Problem {
            evaluate: &evaluate,
            numerators: target_aware
                .iter()
                .map(|(part, bound)| (*part, bound as &dyn Proposal<_>))
                .collect(),
            first_covers: program.spec.targets[target].bounded.is_empty(),
            denominator: match program.spec.is_conditioned() {
                true => Denominator::Drawn(&posterior),
                false => Denominator::Known(0.0),
            },
            shift: program.spec.targets[target].shift,
        };
        let mut answer = problem.estimate(draws);
        if let Some(note) =
            self.profile.scaling.out_of_distribution(&program.spec, &query, Some(target))
        {
            doubt(&mut answer, &note);
        }
        answer
    }

    /// Unweighted draws from `q1`, or `q1+`, for a look at its shape. Each lists the numbers of the
    /// unknowns in order. A query that is not valid gets none.
    pub fn aimed_draws(&self, query: &Query<M>, count: usize, seed: u64) -> Vec<Vec<f64>> {
        let complete = self.program.complete(&query.record, Some(query.target));
        let (Ok(complete), 1..) = (complete, count) else { return Vec::new() };
        let runs =
            self.target_aware(&complete, query.target)[0].1.draw_many(count, &mut Rng::new(seed));
        let unknowns = || self.program.spec.with_role(Role::Unknown);
        let numbers =
            |run: &Record| unknowns().flat_map(|(id, _)| run.numbers(id)).copied().collect();
        runs.iter().map(numbers).collect()
    }

    /// A target with no proposal of its own gets the posterior's.
    fn target_aware<'a>(&'a self, query: &'a Record, target: usize) -> Vec<(Part, Bound<'a>)> {
        let bound = |density: &'a dyn Density| Bound { program: &self.program, query, density };
        let own = |(aim, density): &'a Aimed| {
            aim.filter(|aim| aim.0 == target).map(|(_, part)| (part, bound(density.as_ref())))
        };
        let target_aware: Vec<_> = self.densities.iter().filter_map(own).collect();
        if target_aware.is_empty() {
            vec![(Part::Whole, bound(self.densities[0].1.as_ref()))]
        } else {
            target_aware
        }
    }
}

fn evaluation(lane: &Lane) -> Evaluation {
    let is_unknown = lane.fault.borrow().as_ref().is_some_and(|fault| !fault.rules_out());
    Evaluation {
        log_weight: lane.log_joint(),
        value: if is_unknown { f64::NAN } else { lane.output(0) },
    }
}

impl Proposal<Record> for Bound<'_> {
    fn draw_many(&self, count: usize, rng: &mut Rng) -> Vec<Record> {
        self.density.draw(self.program, self.query, count, rng)
    }

    fn log_densities(&self, runs: &[Record]) -> Vec<f64> {
        self.density.score(self.program, &runs.iter().collect::<Vec<_>>(), None).log_densities
    }
}

impl<M> std::fmt::Debug for Proposals<M> {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let model = &self.program.spec.name;
        formatter.debug_struct("Proposals").field("model", model).finish_non_exhaustive()
    }
}
