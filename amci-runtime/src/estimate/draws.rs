//! Equally weighted draws from a posterior, or from its part inside an event.
//!
//! Rejection control (Liu, Chen and Wong, 1998) drops most light draws as they are made, so memory does
//! not grow with the weights' unevenness. The rest are resampled, and seldom twice.

use super::adaptive::CUT_SHORT;
use super::pass::{Block, Integrand, Pass, PassSums, blocks};
use super::replicates::Design;
use super::row::seed_of;
use super::source::{Source, pilot};
use super::{Inquiry, Part, Question, Status, check};
use crate::adapt::{Aim, Attempt, Budget, Effort};
use crate::diagnostics::ess;
use crate::math::{Rng, mix_seed, parallel};
use crate::model::Record;
use crate::proposal::{Adapted, Particle, Proposal, Space};

/// The most numbers to hold in memory.
const MAX_NUMBERS: usize = 1 << 28;
/// The weighted draws are meant to be worth this many times the equal ones.
const SURPLUS: f64 = 3.0;
/// About this many are kept for each one that is wanted, and so many more.
const KEPT: (f64, f64) = (1.5, 32.0);
/// The fewest weighted draws, which is enough to judge their tail.
const FEWEST_SAMPLES: usize = 2048;
/// The most: so many for each equal one, but at least the second number.
const MOST_SAMPLES: (usize, usize) = (64, 1 << 20);
const TASK_BLOCKS: usize = 8;

/// The draws of one query.
pub(crate) struct EqualDraws {
    /// How many there are. With any status but `Ok` and `Unreliable` there are none.
    pub count: usize,
    /// Each number among the unknowns, as its variable's id and its place there.
    pub numbers: Vec<(usize, usize)>,
    /// One draw after another.
    pub values: Vec<f64>,
    pub status: Status,
    pub note: String,
}

/// What one call asks for. `given` is a target and one of its elements.
#[derive(Clone, Copy)]
struct Wanted<'a> {
    space: &'a Space<'a>,
    count: usize,
    given: Option<(usize, usize)>,
    budget: &'a Budget,
}

/// The draws that rejection control has kept.
struct Kept {
    sums: PassSums,
    values: Vec<f64>,
    weights: Vec<f64>,
}

impl EqualDraws {
    pub fn empty(status: Status, note: String) -> Self {
        Self { count: 0, numbers: Vec::new(), values: Vec::new(), status, note }
    }
}

impl Inquiry<'_> {
    /// `count` draws, given the event at this element of this target if there is one.
    pub fn draws(&mut self, count: usize, given: Option<(usize, usize)>) -> EqualDraws {
        let query = &match self.query_for_draws(count, given.map(|it| it.0)) {
            Ok(query) => query,
            Err(note) => return EqualDraws::empty(Status::Invalid, note),
        };
        let (space, budget) = (&Space::new(self.program, query), &self.sampling.budget());
        let question = self.trained.zip(given).map(|(trained, (target, _))| Question {
            program: self.program,
            trained,
            query,
            target,
        });
        let doubt = question.map_or_else(|| self.unfamiliarity(space), |it| it.lasting_doubt());
        let efforts = match self.efforts(space, doubt.as_ref()) {
            Ok(efforts) => efforts,
            Err(note) => return EqualDraws::empty(Status::Failed, note),
        };
        let (wanted, mut missed_points) = (Wanted { space, count, given, budget }, Vec::new());
        let mut best =
            EqualDraws::empty(Status::Failed, "`max_evaluations` left no draws".to_owned());
        for &effort in &efforts {
            let doubt = doubt.clone().filter(|_| effort.is_none());
            let tried = parallel::in_pool(|| {
                self.try_draws(wanted, (effort, &mut missed_points), question, doubt)
            });
            best = tried.filter(|tried| tried.count >= best.count).unwrap_or(best);
            // More effort cannot find what a whole fit did not.
            if matches!(best.status, Status::Ok | Status::Impossible)
                || (effort.is_some() && best.count == 0)
            {
                break;
            }
        }
        best
    }

    fn query_for_draws(&self, count: usize, target: Option<usize>) -> Result<Record, String> {
        self.sampling.check_for("draws")?;
        let (program, query) = (self.program, self.complete(target)?);
        if count == 0
            || count.saturating_mul(program.unknown_numbers(&query).len().max(1)) > MAX_NUMBERS
        {
            return Err(format!(
                "{count} draws were asked for, but they must hold from 1 to {MAX_NUMBERS} numbers"
            ));
        }
        match target.filter(|&target| program.is_event(target, Some(&query)) == Some(false)) {
            Some(target) => Err(format!(
                "`{}` is a number, and only an event can be given",
                program.spec.targets[target].name
            )),
            None => Ok(query),
        }
    }

    fn try_draws(
        &mut self,
        wanted @ Wanted { space, given, budget, .. }: Wanted<'_>,
        (effort, missed_points): (Option<Effort>, &mut Vec<Particle>),
        question: Option<Question<'_>>,
        doubt: Option<String>,
    ) -> Option<EqualDraws> {
        let (source, target) =
            (self.source(space, (effort, missed_points), budget), given.map(|it| it.0));
        let stream = mix_seed(self.sampling.seed, effort.map_or(0, |it| 1 + u64::from(it.0)));
        let seed = seed_of(space.program, space.query, target, stream);
        let fit = if let (Source::Fitted(posterior), Some((target, element))) = (&source, given) {
            let attempt = Attempt { seed, ..self.attempt(effort, missed_points, budget) };
            Some(posterior.target_aware(
                space,
                Aim { target, size: &|lane| lane.output(element) },
                attempt,
            ))
        } else {
            None
        };
        budget.spend(fit.as_ref().map_or(0, |fit| fit.evaluations));
        let new_pass = || {
            let networks = question.zip(given).filter(|(it, (target, element))| {
                let own = it.trained.target(*target);
                own.parts.len() == 1 && !own.sobol.posterior_only.contains(element)
            });
            let network = || {
                networks.and_then(|(question, (_, element))| question.target_aware(element).next())
            };
            let proposal: Box<dyn Proposal> = match &fit {
                Some(fit) => Box::new(Adapted { space, mixture: fit.mixture() }),
                None => network().map_or_else(|| source.proposal(space), |(_, it)| Box::new(it)),
            };
            let event = given.map(|(_, element)| Integrand::Target {
                element,
                part: Part::Whole,
                shift: 0.0,
            });
            Pass::new(
                proposal,
                target,
                [Integrand::One].into_iter().chain(event).collect(),
                source.overdispersion(),
            )
        };
        let (mut sums, mut log_draws) = pilot(new_pass(), budget, !seed);
        let (pass, last) = (new_pass(), sums.tallies.len() - 1);
        let cost = pass.proposal.evaluations_per_draw();

        let most = (MOST_SAMPLES.0 * wanted.count).max(MOST_SAMPLES.1);
        let (kept, samples) = loop {
            let terms = &sums.tallies[last];
            let needed =
                (SURPLUS * wanted.count as f64 * log_draws.exp() / terms.ess().max(1.0)) as usize;
            let needed =
                if terms.hits == 0 { FEWEST_SAMPLES } else { needed.clamp(FEWEST_SAMPLES, most) };
            let samples = self
                .sampling
                .fixed_samples()
                .unwrap_or(needed.next_power_of_two())
                .min(budget.left() / cost / 3 * 2);
            if samples == 0 {
                return None;
            }
            let log_ceiling = terms.log_absolute_sum() - log_draws
                + (samples as f64 / (KEPT.0 * wanted.count as f64 + KEPT.1)).ln();
            let design = Design::new(self.sampling.sampler, samples, space.dimension(), seed);
            let kept = Kept::new(&pass, &design, log_ceiling);
            budget.spend(samples * cost);
            // The pilot can overrate a proposal. These draws then serve as a better one.
            if ess(&kept.weights) >= wanted.count as f64 || samples as f64 <= 1.01 * log_draws.exp()
            {
                break (kept, samples);
            }
            if self.sampling.fixed_samples().is_some() || samples >= most.min(budget.left() / cost)
            {
                break (kept, samples);
            }
            (sums, log_draws) = (kept.sums, (samples as f64).ln());
        };

        let is_cut_short =
            fit.as_ref().is_some_and(|fit| fit.is_cut_short).then(|| CUT_SHORT.to_owned());
        let (worth, count) = (ess(&kept.weights), wanted.count);
        let is_uneven = (worth < count as f64).then(|| {
            format!("the weights are too uneven for {count} draws, and are worth {worth:.0}")
        });
        let doubt = doubt.or_else(|| source.doubt(samples)).or(is_cut_short).or(is_uneven);
        let (mut status, mut note) = kept.sums.verdict(&*pass.proposal, doubt);
        if status == Status::Ok {
            let terms = &kept.sums.tallies[last];
            let log_rarity = given.map_or(0.0, |_| {
                let (all, log_draws) = pilot(source.pass(space, None), budget, !seed);
                (terms.log_absolute_sum()
                    - (samples as f64).ln()
                    - all.tallies[0].log_absolute_sum()
                    + log_draws)
                    .min(0.0)
            });
            let (sums, error) = ([(last, terms.log_absolute_sum())], terms.ess().sqrt().recip());
            let miss = pass.with_sums(kept.sums.clone(), samples).check(
                &sums,
                log_rarity,
                (1.0, budget),
                !seed,
            );
            if let Some(failure) = check::failure(miss.share, error) {
                (status, note) = (Status::Unreliable, failure);
            }
            missed_points.extend(miss.missed_points);
        }
        if kept.weights.is_empty() {
            return Some(EqualDraws::empty(
                if status == Status::Impossible { status } else { Status::Failed },
                note,
            ));
        }
        let numbers = space.program.unknown_numbers(space.query);
        let values = kept.resample(count, numbers.len(), &mut Rng::new(seed));
        Some(EqualDraws { count, numbers, values, status, note })
    }
}

impl Kept {
    /// A draw whose term is under the ceiling is kept with a chance in proportion to it.
    fn new(pass: &Pass<'_>, design: &Design, log_ceiling: f64) -> Self {
        let (program, query) = pass.proposal.inputs();
        let (numbers, integrands) = (program.unknown_numbers(query), &pass.integrands);
        let empty = || Self {
            sums: PassSums::new(integrands.len(), design.replicates.len()),
            values: Vec::new(),
            weights: Vec::new(),
        };
        let task = |(index, blocks): (usize, &[Block])| {
            let (mut kept, mut rng) = (empty(), Rng::new(mix_seed(!design.seed, index as u64)));
            for block in blocks {
                pass.proposal.draw(&block.segments, pass.target, &mut |draws| {
                    let log_weights = draws.log_weights();
                    kept.sums.add(block, draws, &log_weights, integrands);
                    for (at, (lane, log_weight)) in
                        draws.lanes().iter().zip(log_weights).enumerate()
                    {
                        let log_term = log_weight + integrands[integrands.len() - 1].at(lane).ln();
                        if log_term.is_finite() && rng.uniform().ln() < log_term - log_ceiling {
                            kept.weights.push(log_term.max(log_ceiling));
                            let value = |&(id, index): &(usize, usize)| {
                                draws.number(at, id, index).unwrap_or(f64::NAN)
                            };
                            kept.values.extend(numbers.iter().map(value));
                        }
                    }
                });
            }
            kept
        };
        let blocks = Vec::from_iter(blocks(design, pass.overdispersion));
        let (parts, mut all): (Vec<Self>, _) =
            (parallel::map(blocks.chunks(TASK_BLOCKS).enumerate(), task), empty());
        for Self { sums, values, weights } in parts {
            all.sums.merge(sums);
            all.values.extend(values);
            all.weights.extend(weights);
        }
        crate::math::normalise_logs(&mut all.weights);
        all
    }

    /// Systematic resampling. The shuffle before it keeps it out of step with the Sobol points, and the
    /// one after it parts the copies of a draw.
    fn resample(&self, count: usize, dimension: usize, rng: &mut Rng) -> Vec<f64> {
        let mut order = Vec::from_iter(0..self.weights.len());
        rng.shuffle(&mut order);
        let (mut reached, mut chosen) = (rng.uniform(), Vec::with_capacity(count));
        for &draw in &order {
            reached += self.weights[draw] * count as f64;
            chosen.resize((reached as usize).min(count), draw);
        }
        chosen.resize(count, order[order.len() - 1]);
        rng.shuffle(&mut chosen);
        chosen
            .iter()
            .flat_map(|draw| &self.values[draw * dimension..][..dimension])
            .copied()
            .collect()
    }
}
