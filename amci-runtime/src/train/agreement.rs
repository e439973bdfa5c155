//! Compares the networks' answers with adaptive ones, which owe nothing to them.
//!
//! Adapting searches far more widely than the check of one row can afford to.

use super::Example;
use crate::estimate::{Inquiry, Trained, Verdict};
use crate::math::parallel;
use crate::model::{Program, Record};
use crate::{Sampling, Status};

/// The relative error of the adaptive answers.
const REFERENCE_ERROR: f64 = 3e-3;
/// Two answers disagree if they are this many standard errors apart, and this share of the answer.
const DISAGREEMENT: (f64, f64) = (6.0, 1e-3);

/// A query with a trusted adaptive answer.
struct Reference<'a> {
    query: &'a Record,
    element: usize,
    seed: u64,
    verdict: Verdict,
}

/// How the networks did on some references.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Agreement {
    pub queries: usize,
    /// The answers that were `ok`, and lacked mass that the adaptive one had.
    pub wrong: usize,
    /// Those that only the independent check kept from being wrong.
    pub caught: usize,
    /// Those that were not `ok`.
    pub flagged: usize,
    /// Those of any status that disagreed.
    pub disagreeing: usize,
}

/// One target's references.
pub(crate) struct Comparison<'a> {
    program: &'a Program,
    target: usize,
    references: Vec<Reference<'a>>,
}

impl<'a> Comparison<'a> {
    /// The draws that training judges the networks by.
    pub const SAMPLES: usize = 1024;

    /// Adapts to `examples` two at a time, for as long as `may_go_on` says, given the evaluations so
    /// far. `element_of` picks each one's answer, and `most` bounds its evaluations.
    pub fn new(
        program: &'a Program,
        (target, examples): (usize, &'a [Example]),
        element_of: impl Fn(usize) -> usize + Sync,
        (most, may_go_on): (usize, impl Fn(usize) -> bool),
    ) -> Self {
        let sampling = Sampling::new().rel_error(REFERENCE_ERROR);
        let adapt = |&(index, Example { run, .. }): &(usize, &'a Example)| {
            let (seed, element) = (index as u64, element_of(index));
            let sampling = sampling.clone().max_evaluations(most.max(1)).seed(seed);
            let mut inquiry = Inquiry::new(program, None, run, &sampling);
            let verdict = inquiry.verdicts(target, element..element + 1).remove(0);
            Reference { query: run, element, seed, verdict }
        };
        let (mut references, mut spent) = (Vec::new(), 0);
        for pair in Vec::from_iter(examples.iter().enumerate()).chunks(2) {
            if !may_go_on(spent) {
                break;
            }
            let found = parallel::map(pair, adapt);
            spent += found.iter().map(|it| it.verdict.answer.evaluations).sum::<usize>();
            references
                .extend(found.into_iter().filter(|it| it.verdict.answer.status == Status::Ok));
        }
        Self { program, target, references }
    }

    pub fn agreement_at(&self, trained: &Trained, samples: usize) -> Agreement {
        let judge = |reference: &Reference<'_>| {
            reference.marks(|seed| {
                let sampling = Sampling::new().samples(samples).seed(seed);
                let mut inquiry =
                    Inquiry::new(self.program, Some(trained), reference.query, &sampling);
                inquiry.verdicts(self.target, reference.element..reference.element + 1).remove(0)
            })
        };
        let marks = parallel::map(&self.references, judge);
        let [wrong, caught, flagged, disagreeing] =
            [0, 1, 2, 3].map(|kind| marks.iter().filter(|marks| marks[kind]).count());
        Agreement { queries: marks.len(), wrong, caught, flagged, disagreeing }
    }
}

impl Reference<'_> {
    /// Which counts of an [`Agreement`] the networks' answer adds to. `answer` gives theirs from any seed.
    fn marks(&self, answer: impl Fn(u64) -> Verdict) -> [bool; 4] {
        let own = answer(self.seed);
        let (is_ok, disagrees) = (own.answer.status == Status::Ok, self.contradicts(&own));
        // An honest error bar is this far out now and then, but not twice.
        let is_wrong = is_ok
            && disagrees
            && self.has_more_mass_than(&own)
            && self.contradicts(&answer(!self.seed));
        [is_wrong, own.misses_mass && disagrees, !is_ok, disagrees]
    }

    fn contradicts(&self, other: &Verdict) -> bool {
        let [own, other] = [&self.verdict.answer, &other.answer];
        own.estimate.zip(other.estimate).is_none_or(|(estimate, other_estimate)| {
            let error = own.std_error.unwrap_or(0.0).hypot(other.std_error.unwrap_or(0.0));
            let allowed = (DISAGREEMENT.0 * error).max(DISAGREEMENT.1 * estimate.abs());
            (estimate - other_estimate).abs() > allowed
        })
    }

    /// Importance sampling goes wrong by missing mass, so the side with less is to blame.
    fn has_more_mass_than(&self, other: &Verdict) -> bool {
        let log_ratio = |of: fn(&Verdict) -> f64| of(&self.verdict) - of(other);
        let below = log_ratio(|verdict| verdict.answer.log_evidence.unwrap_or(0.0));
        let above = below + log_ratio(|verdict| verdict.size.ln());
        above + below > 0.0
    }
}

impl Agreement {
    /// Whether the networks cannot be left to answer. The check of one row now and then overlooks a miss, so
    /// it is no safeguard for networks that often need it.
    pub fn misses_mass(&self) -> bool {
        self.wrong > 0 || (self.caught > 1 && 4 * self.caught >= self.queries)
    }

    /// Whether that holds, or they would seldom get to answer.
    pub fn is_failure(&self) -> bool {
        self.misses_mass() || 2 * self.flagged > self.queries
    }

    /// What the user should hear, if anything.
    pub fn warning(&self, target: &str) -> Option<String> {
        let Self { queries, wrong, flagged, .. } = *self;
        self.is_failure().then(|| match wrong {
            0 => format!(
                "the networks fail on {flagged} of {queries} test queries for `{target}`, so most rows will be adapted, which is slower: train for longer"
            ),
            _ => format!(
                "the networks disagree with adaptive answers on {wrong} of {queries} test queries for `{target}`, and their own diagnostics do not show it"
            ),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Answer;

    fn verdict(estimate: f64) -> Verdict {
        let empty = Answer::empty(Status::Ok, String::new());
        let mut verdict =
            Verdict::of(Answer { estimate: Some(estimate), std_error: Some(1e-3), ..empty });
        verdict.size = estimate;
        verdict
    }

    #[test]
    fn networks_are_wrong_only_if_they_lack_mass_twice() {
        let reference =
            Reference { query: &Record::default(), element: 0, seed: 0, verdict: verdict(1.0) };
        let is_wrong =
            |answers: [f64; 2]| reference.marks(|seed| verdict(answers[usize::from(seed != 0)]))[0];
        assert_eq!([[0.9, 0.9], [0.9, 1.0], [1.1, 1.1]].map(is_wrong), [true, false, false]);
    }

    #[test]
    fn one_miss_that_the_check_caught_does_not_condemn_the_networks() {
        let misses_mass =
            |(caught, queries)| Agreement { caught, queries, ..Agreement::default() }.misses_mass();
        assert_eq!([(1, 2), (2, 24), (2, 8)].map(misses_mass), [false, false, true]);
    }
}
