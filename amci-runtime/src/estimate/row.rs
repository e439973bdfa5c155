//! The draws for one target of one query, from proposals of either kind.

use super::faults::Faults;
use super::integrator::Integrator;
use super::pass::{Integrand, Pass};
use super::replicates::Design;
use super::sums::AnswerSums;
use super::verdict::Verdict;
use super::{Part, Status};
use crate::adapt::Budget;
use crate::math::mix_seed;
use crate::model::{Program, Record};
use crate::proposal::Particle;

/// Overdispersion pays only once there are enough points to cover the wider range. From here it is whole.
const FULL_OVERDISPERSION: usize = 128;

/// One target of one complete query.
#[derive(Clone, Copy)]
pub(super) struct Subject<'a> {
    pub program: &'a Program,
    pub query: &'a Record,
    pub target: usize,
}

impl Subject<'_> {
    pub fn seed(&self, seed: u64) -> u64 {
        seed_of(self.program, self.query, Some(self.target), seed)
    }
}

/// A seed made from a query's values, so that its answer does not depend on its place in a batch, while
/// the errors of different queries stay independent.
pub(super) fn seed_of(program: &Program, query: &Record, target: Option<usize>, seed: u64) -> u64 {
    let numbers = program.spec.inputs(target).flat_map(|(id, _)| query.numbers(id));
    numbers.fold(seed, |seed, number| {
        mix_seed(seed, if number.is_nan() { u64::MAX } else { (number + 0.0).to_bits() })
    })
}

/// The draws so far for some of a target's answers.
pub(super) struct Row<'a> {
    pub subject: Subject<'a>,
    pub integrator: &'a dyn Integrator,
    pub design: Design,
    pub budget: &'a Budget,
    passes: Vec<Pass<'a>>,
    elements: Vec<Element>,
    /// Whether ODEs are solved more tightly than the model asks.
    pub has_strict_solves: bool,
}

/// Where one answer's sums are, as indices of passes.
struct Element {
    /// Its place in the target.
    place: usize,
    /// `None` if the denominator is known.
    below: Option<usize>,
    above: Above,
}

enum Above {
    /// The index of its tally in the denominator's pass, which serves every such answer.
    Shared(usize),
    /// A pass for each part.
    TargetAware(Vec<usize>),
}

impl Element {
    fn passes(&self) -> impl Iterator<Item = usize> {
        let target_aware =
            if let Above::TargetAware(passes) = &self.above { &passes[..] } else { &[] };
        self.below.into_iter().chain(target_aware.iter().copied())
    }
}

impl<'a> Row<'a> {
    pub fn new(
        subject: Subject<'a>,
        integrator: &'a dyn Integrator,
        places: &[usize],
        design: Design,
        budget: &'a Budget,
    ) -> Self {
        let (spec, target) = (&subject.program.spec, subject.target);
        let ramp = f64::from(design.samples().ilog2()) / f64::from(FULL_OVERDISPERSION.ilog2());
        let mut passes = Vec::new();
        let mut add_pass = |proposal, target, integrands, is_target_aware| {
            let overdispersion =
                1.0 + (integrator.overdispersion(is_target_aware) - 1.0) * ramp.min(1.0).powi(2);
            passes.push(Pass::new(proposal, target, integrands, overdispersion));
            passes.len() - 1
        };
        // The shared pass tallies even the answers that were not asked for, so that its check, and
        // with it each answer, is the same whichever were.
        let sharing: Vec<usize> = (0..spec.targets[target].width())
            .filter(|&place| !integrator.is_target_aware(place))
            .collect();
        let (mut shared, mut denominator) = (None, None);
        let element = |&place: &usize| {
            if let Ok(rank) = sharing.binary_search(&place) {
                let below = *shared.get_or_insert_with(|| {
                    let whole =
                        |&element| Integrand::Target { element, part: Part::Whole, shift: 0.0 };
                    let integrands = [Integrand::One].into_iter().chain(sharing.iter().map(whole));
                    add_pass(integrator.posterior(), Some(target), integrands.collect(), false)
                });
                return Element { place, below: Some(below), above: Above::Shared(rank + 1) };
            }
            if spec.is_conditioned() && denominator.is_none() {
                denominator =
                    Some(add_pass(integrator.posterior(), None, vec![Integrand::One], true));
            }
            let shift = spec.targets[target].shift;
            let above = integrator.target_aware(place).into_iter().map(|(part, proposal)| {
                let integrand = Integrand::Target { element: place, part, shift };
                add_pass(proposal, Some(target), vec![integrand], true)
            });
            Element { place, below: denominator, above: Above::TargetAware(above.collect()) }
        };
        let elements = places.iter().map(element).collect();
        Self { subject, integrator, design, budget, passes, elements, has_strict_solves: false }
    }

    pub fn places(&self) -> Vec<usize> {
        self.elements.iter().map(|element| element.place).collect()
    }

    pub fn passes(&self, index: usize) -> impl Iterator<Item = &Pass<'a>> {
        self.elements[index].passes().map(|pass| &self.passes[pass])
    }

    /// The evaluations for one draw from each proposal of these answers.
    pub fn evaluations_per_draw(&self, indices: &[usize]) -> usize {
        let passes = indices.iter().flat_map(|&index| self.elements[index].passes());
        let cost = |pass: usize| self.passes[pass].proposal.evaluations_per_draw();
        std::collections::BTreeSet::from_iter(passes).into_iter().map(cost).sum()
    }

    /// Sets whether a denominator that has draws of its own is left behind as the design lengthens.
    pub fn rest_denominator(&mut self, is_resting: bool) {
        let own = self.passes.iter_mut().filter(|pass| pass.target.is_none());
        own.for_each(|pass| pass.is_resting = is_resting);
    }

    /// Judges every answer on the design as it stands, with no check.
    pub fn verdicts(&mut self) -> Vec<Verdict> {
        (0..self.elements.len()).map(|index| self.verdict(index, [0.0; 2])).collect()
    }

    /// Draws what the design still lacks for one answer, and judges it. Its error, and that of its log
    /// evidence, are taken as no less than `least_errors`.
    pub fn verdict(&mut self, index: usize, least_errors: [f64; 2]) -> Verdict {
        match self.integrator.level() {
            None => self.sums(index).verdict(least_errors),
            Some(level) => self.sums(index).quantile(level, least_errors),
        }
    }

    pub fn residuals(&mut self, index: usize) -> Vec<f64> {
        self.sums(index).residuals()
    }

    /// The estimate and its errors from the draws alone, which is quicker than a verdict.
    pub fn outline(&mut self, index: usize) -> Verdict {
        match self.integrator.level() {
            None => self.sums(index).outline(),
            Some(_) => self.verdict(index, [0.0; 2]),
        }
    }

    fn sums(&mut self, index: usize) -> AnswerSums<'_> {
        for pass in self.elements[index].passes() {
            self.passes[pass].extend(&self.design, self.has_strict_solves, self.budget);
        }
        let Subject { program, query, target } = self.subject;
        let (element, samples) = (&self.elements[index], self.design.samples());
        let mut faults = Faults::default();
        self.passes(index).for_each(|pass| faults.merge(&pass.sums.faults));
        let below = element.below.map(|pass| &self.passes[pass]);
        let (numerators, shift, hidden_error) = match &element.above {
            // What the draws cannot show cancels between two sums over the same draws, unless it is
            // the few that would miss an all but certain event.
            Above::Shared(tally) => {
                let numerators = below.iter().map(|pass| &pass.sums.tallies[*tally]);
                let of_event = below.filter(|pass| pass.sums.is_event);
                (numerators.collect(), 0.0, of_event.map_or(0.0, Pass::hidden_error))
            }
            Above::TargetAware(passes) => {
                let numerators = passes.iter().map(|&own| &self.passes[own].sums.tallies[0]);
                let hidden_errors = passes.iter().map(|&own| self.passes[own].hidden_error());
                let hidden_error = hidden_errors.fold(0.0, f64::max);
                (numerators.collect(), program.spec.targets[target].shift, hidden_error)
            }
        };
        AnswerSums {
            spec: &program.spec,
            query,
            target,
            design: &self.design,
            denominator: below.map(|pass| &pass.sums.tallies[0]),
            thinning: below.map_or(1.0, |pass| samples as f64 / pass.samples() as f64),
            ledger: &self.passes[element.passes().last().unwrap_or_default()].sums.ledger,
            numerators,
            is_self_normalised: matches!(element.above, Above::Shared(_)),
            shift,
            is_event: self.passes(index).any(|pass| pass.sums.is_event),
            faults,
            doubt: self.integrator.doubt(element.place, samples),
            hidden_errors: [hidden_error, below.map_or(0.0, Pass::hidden_error)],
            missed: [self.passes(index).map(Pass::missed).sum(), below.map_or(0.0, Pass::missed)],
            evaluations: self.passes(index).map(Pass::evaluations).sum(),
        }
    }

    /// The verdict again, once each of the answer's integrals has been checked. Only trust is checked.
    /// A search is sized for so many times its draws: the first of `shortfalls`, or for a denominator with draws
    /// of its own, the second.
    pub fn checked(&mut self, index: usize, verdict: Verdict, shortfalls: [f64; 2]) -> Verdict {
        if verdict.answer.status != Status::Ok {
            return verdict;
        }
        let Self { passes, elements, design, budget, integrator, .. } = self;
        let element = &elements[index];
        let log_sum = |pass: &Pass<'_>, tally: usize| pass.sums.tallies[tally].log_absolute_sum();
        let target_aware = element.passes().filter(|&pass| Some(pass) != element.below);
        let log_above = crate::math::ln_sum_exp(&Vec::from_iter(
            target_aware.map(|at| log_sum(&passes[at], 0)),
        ));
        let mut has_changed = false;
        for at in element.passes() {
            let pass = &passes[at];
            if pass.checked_at == pass.samples() {
                continue;
            }
            let (integrands, log_rarity, seed) = if Some(at) == element.below {
                let sums = (0..pass.integrands.len()).map(|tally| (tally, log_sum(pass, tally)));
                (sums.filter(|(_, log_sum)| log_sum.is_finite()).collect(), 0.0, 0)
            } else {
                let log_rarity = if pass.sums.is_event { verdict.size.ln() } else { 0.0 };
                (vec![(0, log_above)], log_rarity, 1 + element.place as u64)
            };
            let (before, seed) =
                (budget.spent(), mix_seed(!design.seed ^ seed, pass.samples() as u64));
            // Beside a costly fit, a large search costs little. A pass that answers share has its own.
            let place = Some(element.place).filter(|_| Some(at) != element.below);
            // A denominator that rests saves on draws, and must not save on their check.
            let least =
                integrator.preparation(place).max(design.samples()) as f64 / pass.samples() as f64;
            let shortfall = shortfalls[usize::from(pass.target.is_none())].max(least);
            let miss = pass.check(&integrands, log_rarity, (shortfall, budget), seed);
            has_changed |= miss.share > 0.0 || pass.miss.share > 0.0;
            passes[at].record_check(miss, budget.spent() - before);
        }
        if has_changed {
            return self.verdict(index, verdict.least_errors);
        }
        let mut verdict = verdict;
        verdict.answer.evaluations = self.passes(index).map(Pass::evaluations).sum();
        verdict
    }

    /// Points in the regions that one answer's checks found missing.
    pub fn missed_points(&self, index: usize) -> impl Iterator<Item = &Particle> {
        self.passes(index).flat_map(|pass| &pass.miss.missed_points)
    }
}
