//! Answers one target for one query.

use std::ops::Range;

use super::design::Design;
use super::faults::Faults;
use super::pass::{Integrand, Pass, Source};
use super::sampling::Amount;
use super::verdict::{Evidence, Numerator, Verdict};
use super::{Answer, Method, Part, Plan, Sampling, Status, Trained};
use crate::math::mix_seed;
use crate::model::{Program, Record};

/// The first stage of drawing to a precision. It only sets a floor for the next one's error.
const FIRST_STAGE: usize = 128;
/// The most that one doubling is believed to cut the error by. Without such a floor, stopping would
/// favour the stages whose error bars happen to be too narrow.
const DOUBLING_GAIN: f64 = 1.8;

/// One target of one query.
pub(crate) struct Question<'a> {
    pub program: &'a Program,
    pub trained: &'a Trained,
    pub query: &'a Record,
    pub target: usize,
}

/// The draws so far for some of a target's answers.
pub(super) struct Row<'a> {
    question: &'a Question<'a>,
    design: Design,
    doubt: Option<String>,
    /// Serves every answer that uses the posterior proposal alone: the weights, then each of them.
    shared: Option<Pass<'a>>,
    /// The denominator for the other answers, unless it is known.
    denominator: Option<Pass<'a>>,
    elements: Vec<Element<'a>>,
    /// Whether ODEs are solved more tightly than the model asks.
    pub has_strict_solves: bool,
}

enum Element<'a> {
    /// The index of its tally in the shared pass.
    Shared(usize),
    /// A pass for each part. Each tallies its own part, then any other.
    Aimed(Vec<Pass<'a>>),
}

impl Question<'_> {
    /// The answers with these indices. A query that is incomplete or malformed gets `Invalid` ones.
    pub fn answer(&self, elements: Range<usize>, sampling: &Sampling) -> Vec<Answer> {
        match sampling.check().and_then(|()| self.program.complete(self.query, Some(self.target))) {
            Ok(query) => {
                let question = Question { query: &query, ..*self };
                if matches!(sampling.method, Method::Amci | Method::Snis) {
                    let plan = self.trained.targets[self.target].plan(sampling.sampler);
                    question.answer_by(plan, elements, sampling)
                } else {
                    elements.map(|element| question.compare(element, sampling)).collect()
                }
            }
            Err(note) => vec![Answer::empty(Status::Invalid, note); elements.len()],
        }
    }

    fn answer_by(&self, plan: &Plan, elements: Range<usize>, sampling: &Sampling) -> Vec<Answer> {
        let (samples, goal) = match sampling.amount {
            Amount::Samples(samples) => (samples, None),
            Amount::RelativeError(share) => (FIRST_STAGE, Some(share)),
        };
        let mut row = Row::new(self, plan, elements.clone(), samples, sampling);
        let mut answers = match goal {
            Some(share) => row.refine(share),
            None => row.verdicts().into_iter().map(|verdict| verdict.answer).collect(),
        };
        self.allow_for_solver(&row, plan, elements, sampling, &mut answers);
        answers
    }

    /// For a complete query, with any plan and a fixed number of draws.
    pub fn verdicts(
        &self,
        plan: &Plan,
        elements: Range<usize>,
        samples: usize,
        sampling: &Sampling,
    ) -> Vec<Verdict> {
        Row::new(self, plan, elements, samples, sampling).verdicts()
    }

    /// Any reason, known before drawing, to distrust an answer from this many draws.
    pub(super) fn doubt(&self, samples: usize) -> Option<String> {
        self.stranger().or_else(|| self.shortfall(samples, true))
    }

    /// What training saw the proposals miss, if anything.
    fn shortfall(&self, samples: usize, is_aimed: bool) -> Option<String> {
        let misses_mass = is_aimed && self.trained.targets[self.target].misses_mass;
        let note = "this estimator misses part of this target for some queries: train for longer";
        self.trained.shortfall(samples).or_else(|| misses_mass.then(|| note.to_owned()))
    }

    /// Names an input that training did not prepare for, if there is one.
    fn stranger(&self) -> Option<String> {
        self.trained.posterior.scaling.stranger(&self.program.spec, self.query, Some(self.target))
    }

    /// A seed made from the query's values, so that its answer does not depend on its place in a
    /// batch, while the errors of different queries stay independent.
    pub(super) fn seed(&self, seed: u64) -> u64 {
        let numbers =
            self.program.spec.inputs(Some(self.target)).flat_map(|(id, _)| self.query.numbers(id));
        numbers.fold(seed, |seed, number| {
            mix_seed(seed, if number.is_nan() { u64::MAX } else { (number + 0.0).to_bits() })
        })
    }
}

impl<'a> Row<'a> {
    pub fn new(
        question: &'a Question<'a>,
        plan: &Plan,
        elements: Range<usize>,
        samples: usize,
        sampling: &Sampling,
    ) -> Self {
        let Question { program, trained, query, target } = *question;
        let (spec, parts) = (&program.spec, &trained.targets[target].parts);
        let design =
            Design::new(sampling.sampler, samples, spec.dimensions(), question.seed(sampling.seed));
        // Widening pays only once there are enough points to cover the wider range.
        let widening = |factor: f64| {
            1.0 + (factor - 1.0)
                * (f64::from(samples.ilog2()) / f64::from(FIRST_STAGE.ilog2())).min(1.0).powi(2)
        };
        let pass = |proposal, element, target, integrands, factor| {
            Pass::new(
                Source::new(program, proposal, query, element),
                target,
                integrands,
                widening(factor),
                &design,
            )
        };

        let mut shared_integrands = vec![Integrand::One];
        let element = |element: usize| {
            if sampling.method != Method::Amci
                || parts.is_empty()
                || plan.posterior_only.contains(&element)
            {
                shared_integrands.push(Integrand::Target {
                    element,
                    part: Part::Whole,
                    shift: 0.0,
                });
                return Element::Shared(shared_integrands.len() - 1);
            }
            let integrand =
                |part| Integrand::Target { element, part, shift: spec.targets[target].shift };
            let passes = parts.iter().map(|(own, proposal)| {
                let others = parts.iter().map(|(part, _)| part).filter(|&part| part != own);
                let integrands = [own].into_iter().chain(others).copied().map(integrand).collect();
                pass(proposal, element, Some(target), integrands, plan.aimed_widening)
            });
            Element::Aimed(passes.collect())
        };
        let elements: Vec<Element<'a>> = elements.map(element).collect();
        let needs_denominator = spec.is_conditioned()
            && elements.iter().any(|element| matches!(element, Element::Aimed(_)));
        Self {
            question,
            doubt: question.stranger(),
            shared: (shared_integrands.len() > 1).then(|| {
                pass(
                    &trained.posterior,
                    0,
                    Some(target),
                    shared_integrands,
                    plan.posterior_widening,
                )
            }),
            denominator: needs_denominator.then(|| {
                pass(&trained.posterior, 0, None, vec![Integrand::One], plan.aimed_widening)
            }),
            elements,
            design,
            has_strict_solves: false,
        }
    }

    pub fn samples(&self) -> usize {
        self.design.samples()
    }

    pub fn passes(&self) -> impl Iterator<Item = &Pass<'a>> {
        let aimed = self.elements.iter().flat_map(|element| match element {
            Element::Shared(_) => &[],
            Element::Aimed(passes) => passes.as_slice(),
        });
        self.shared.iter().chain(&self.denominator).chain(aimed)
    }

    /// Judges every answer on the design as it stands.
    pub fn verdicts(&mut self) -> Vec<Verdict> {
        (0..self.elements.len()).map(|index| self.verdict(index, 0.0)).collect()
    }

    /// Draws what the design still lacks for one answer, and judges it.
    fn verdict(&mut self, index: usize, least_error: f64) -> Verdict {
        let Question { program, query, target, .. } = *self.question;
        let (below, above): (Option<&mut Pass<'_>>, &mut [Pass<'_>]) =
            match &mut self.elements[index] {
                Element::Shared(_) => (self.shared.as_mut(), &mut []),
                Element::Aimed(passes) => (self.denominator.as_mut(), passes),
            };
        let (mut faults, mut is_event, mut has_valley) = (Faults::default(), false, false);
        for pass in below.into_iter().chain(above) {
            pass.extend(&self.design, self.has_strict_solves);
            faults.merge(&pass.sums.faults);
            is_event |= pass.sums.is_event;
            has_valley |= pass.sums.has_valley;
        }
        let (below, numerators, shift) = match &self.elements[index] {
            Element::Shared(tally) => {
                let numerator = self.shared.iter().map(|pass| Numerator {
                    tally: &pass.sums.tallies[*tally],
                    second_opinion: None,
                });
                (&self.shared, numerator.collect(), 0.0)
            }
            Element::Aimed(passes) => {
                let pairs = passes.iter().zip(passes.iter().rev());
                let numerators = pairs.map(|(own, other)| Numerator {
                    tally: &own.sums.tallies[0],
                    second_opinion: other.sums.tallies.get(1),
                });
                (&self.denominator, numerators.collect(), program.spec.targets[target].shift)
            }
        };
        let is_aimed = matches!(self.elements[index], Element::Aimed(_));
        let shortfall = self.question.shortfall(self.design.samples(), is_aimed);
        let evidence = Evidence {
            spec: &program.spec,
            query,
            target,
            design: &self.design,
            denominator: below.as_ref().map(|pass| &pass.sums.tallies[0]),
            numerators,
            is_self_normalised: !is_aimed,
            shift,
            is_event,
            faults,
            doubt: self.doubt.as_deref().or(shortfall.as_deref()),
            hidden_error: match &self.elements[index] {
                // It cancels between two sums over the same draws.
                Element::Shared(_) => 0.0,
                Element::Aimed(passes) => passes[0].hidden_error(self.design.samples(), has_valley),
            },
            least_error,
        };
        evidence.verdict()
    }

    /// Doubles the draws until each answer's standard error is `share` of it.
    fn refine(&mut self, share: f64) -> Vec<Answer> {
        let mut errors: Vec<f64> =
            self.verdicts().iter().map(|verdict| verdict.own_error).collect();
        let mut answers = vec![None; errors.len()];
        while answers.iter().any(Option::is_none) {
            self.design.double();
            for (index, slot) in answers.iter_mut().enumerate().filter(|(_, slot)| slot.is_none()) {
                let verdict = self.verdict(index, errors[index] / DOUBLING_GAIN);
                errors[index] = verdict.own_error;
                *slot = verdict.settle(share, self.doubt.is_some());
            }
        }
        answers.into_iter().flatten().collect()
    }
}
