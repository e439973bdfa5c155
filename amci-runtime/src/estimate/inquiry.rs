//! A query's path to its answers: the networks if there are any, and adaptation where they fall short.

use std::ops::Range;

use super::adaptive::{Adaptation, Posteriors, obstacle};
use super::row::Subject;
use super::schedule::Outcome;
use super::verdict::Verdict;
use super::{Answer, AnsweredBy, Question, Route, Sampling, Status, Trained};
use crate::adapt::Budget;
use crate::diagnostics::POOR_EFFICIENCY;
use crate::math::parallel;
use crate::model::{Program, Quantity, Record};
use crate::proposal::{Particle, Space};

/// What adapting costs, in draws from a network: a fixed part, and a part for each unknown number.
const ADAPTING_COST: (f64, f64) = (15_000.0, 1000.0);
/// An answer whose weights are poor is adapted if it is not trusted after this many draws.
const PATIENCE: usize = 2048;

/// Two estimates that are this many standard errors apart cannot both be right.
const CONTRADICTION: f64 = 6.0;

/// One data set, to be asked about any of its targets. They share the fit of its posterior.
pub(crate) struct Inquiry<'a> {
    pub(super) program: &'a Program,
    pub(super) trained: Option<&'a Trained>,
    pub(super) record: &'a Record,
    pub(super) sampling: &'a Sampling,
    pub(super) posteriors: Posteriors,
}

impl<'a> Inquiry<'a> {
    pub fn new(
        program: &'a Program,
        trained: Option<&'a Trained>,
        record: &'a Record,
        sampling: &'a Sampling,
    ) -> Self {
        let trained = trained.filter(|_| !matches!(sampling.route, Route::Adaptive));
        Self { program, trained, record, sampling, posteriors: Posteriors::default() }
    }

    /// The answers with these indices. A query that is incomplete or malformed gets `Invalid` ones.
    pub fn answer(&mut self, target: usize, elements: Range<usize>) -> Vec<Answer> {
        self.verdicts(target, elements).into_iter().map(|verdict| verdict.answer).collect()
    }

    /// The expectations of some numbers of a target or an unknown.
    pub fn means(&mut self, quantity: Quantity, elements: Range<usize>) -> Vec<Answer> {
        let id = match quantity {
            Quantity::Target(target) => return self.answer(target, elements),
            Quantity::Unknown(id) => id,
        };
        let lengths = match self.complete(None) {
            Ok(data) => (self.program.lengths)(&data),
            Err(note) => return vec![Answer::empty(Status::Invalid, note); elements.len()],
        };
        let len = self.program.spec.variables[id].shape(&lengths).iter().product();
        let program = &self.program.with_unknown(id, len);
        self.related(program, self.record, self.sampling, |it| {
            it.answer(program.last_target(), elements)
        })
    }

    /// Asks about the same data in another way, with the fits of its posterior that there are.
    pub(super) fn related<T>(
        &mut self,
        program: &Program,
        record: &Record,
        sampling: &Sampling,
        ask: impl FnOnce(&mut Inquiry<'_>) -> T,
    ) -> T {
        let (trained, posteriors) = (self.trained, std::mem::take(&mut self.posteriors));
        let mut related = Inquiry { program, trained, record, sampling, posteriors };
        let result = ask(&mut related);
        self.posteriors = related.posteriors;
        result
    }

    /// A target's answers, with the size of each one's integrand.
    pub fn verdicts(&mut self, target: usize, elements: Range<usize>) -> Vec<Verdict> {
        let query = match self.complete(Some(target)) {
            Ok(query) => query,
            Err(note) => {
                return elements
                    .map(|_| Verdict::of(Answer::empty(Status::Invalid, note.clone())))
                    .collect();
            }
        };
        let (program, sampling) = (self.program, self.sampling);
        let (places, budget) = (Vec::from_iter(elements), &sampling.budget());
        let subject = Subject { program, query: &query, target };
        let outcomes = match self.trained.map(|trained| Question {
            program,
            trained,
            query: &query,
            target,
        }) {
            None => self.adapt(subject, &places, (&[], &[]), budget),
            Some(question) if self.may_adapt() => self.escalate(question, &places, budget),
            Some(question) => self.amortize(question, &places, budget),
        };
        let finish = |Outcome { mut verdict, .. }| {
            if verdict.blames_proposal {
                verdict.answer.add_note(self.advice());
            }
            verdict
        };
        outcomes.into_iter().map(finish).collect()
    }

    /// The inputs that `target` needs. The error says what is wrong with them, or with the settings.
    pub fn complete(&self, target: Option<usize>) -> Result<Record, String> {
        self.sampling.check()?;
        let method = self.sampling.method;
        if self.trained.is_none() && !matches!(self.sampling.route, Route::Amci | Route::Adaptive) {
            return Err(format!("the method `{method}` needs a trained estimator"));
        }
        self.program.complete(self.record, target)
    }

    /// A fixed number of draws is a promise of a fixed cost, and other methods are asked for by name.
    pub(super) fn may_adapt(&self) -> bool {
        self.trained.is_none()
            || (matches!(self.sampling.route, Route::Amci)
                && (self.sampling.fixed_samples().is_none()
                    || self.sampling.pairing.is_some_and(|it| it.may_adapt)))
    }

    pub(super) fn advice(&self) -> &'static str {
        match self.may_adapt() {
            true => {
                "look for a mistake in this row, give vague unknowns narrower priors, or train on it"
            }
            false => "the default method, with no fixed number of draws, would adapt to this row",
        }
    }

    /// Answers from the networks alone.
    fn amortize(&self, question: Question<'_>, places: &[usize], budget: &Budget) -> Vec<Outcome> {
        // No number of draws clears such a doubt.
        let (sampling, is_doubted) = (self.sampling, question.lasting_doubt().is_some());
        let gives_up = &|verdict: &Verdict, goal| {
            is_doubted && verdict.answer.std_error.is_some_and(|error| error <= goal)
        };
        let Route::Through(integrator_of) = sampling.route else {
            return question.outcomes(places, sampling, budget, gives_up);
        };
        let seed = question.subject().seed(!sampling.seed);
        let one = |&place: &usize| match integrator_of(question, place, seed) {
            Ok(it) => question.outcomes_by(&*it, &[place], (sampling, budget), gives_up).remove(0),
            Err(reason) => {
                let mut failed = Outcome::failed(&format!("`{}` {reason}", sampling.method));
                failed.verdict.answer.answered_by = Some(AnsweredBy::Amortized);
                failed
            }
        };
        places.iter().map(one).collect()
    }

    /// Tries the networks, and adapts each answer that they cannot be trusted with or would be slow at.
    fn escalate(
        &mut self,
        question: Question<'_>,
        places: &[usize],
        budget: &Budget,
    ) -> Vec<Outcome> {
        let (subject, sampling) = (question.subject(), self.sampling);
        let doubt = question.lasting_doubt();
        if let Some(doubt) = &doubt {
            let mut outcomes = self.adapt(subject, places, (&[], &[]), budget);
            for (&place, outcome) in places.iter().zip(&mut outcomes) {
                if outcome.verdict.answer.status == Status::Failed {
                    // A flagged number from the networks is better than none.
                    let spent = outcome.verdict.answer.evaluations;
                    let mut own =
                        question.outcomes(&[place], sampling, budget, &|_, _| true).remove(0);
                    own.verdict.answer.evaluations += spent;
                    keep_better(outcome, own);
                }
                let answer = &mut outcome.verdict.answer;
                if answer.status != Status::Ok && !answer.note.contains(doubt) {
                    answer.add_note(doubt);
                }
            }
            return outcomes;
        }
        let dimension = self.program.spec.dimensions();
        let gives_up = |verdict: &Verdict, goal| is_slow(&verdict.answer, goal, dimension);
        let mut outcomes = question.outcomes(places, sampling, budget, &gives_up);
        let is_open = |outcome: &Outcome| {
            let is_doubted =
                matches!(outcome.verdict.answer.status, Status::Unreliable | Status::Failed);
            outcome.is_unfinished || is_doubted
        };
        let open: Vec<usize> = (0..places.len()).filter(|&at| is_open(&outcomes[at])).collect();
        if open.is_empty() {
            return outcomes;
        }
        let open_places: Vec<usize> = open.iter().map(|&index| places[index]).collect();
        let earlier: Vec<&Outcome> = open.iter().map(|&index| &outcomes[index]).collect();
        let (before, leads) = (budget.spent(), question.leads(&open_places, sampling.seed, budget));
        let leading = budget.spent() - before;
        let all_adapted = self.adapt(subject, &open_places, (&earlier, &leads), budget);
        for (index, mut adapted) in open.iter().copied().zip(all_adapted) {
            if has_more_mass(&outcomes[index].verdict, &adapted.verdict) {
                (adapted.verdict.answer.status, adapted.verdict.misses_mass) =
                    (Status::Unreliable, true);
                adapted.verdict.answer.add_note("the networks found mass that these draws miss");
            }
            let mut spent = leading
                + outcomes[index].verdict.answer.evaluations
                + adapted.verdict.answer.evaluations;
            if adapted.verdict.answer.status != Status::Ok && outcomes[index].is_unfinished {
                // The networks were only slow, and may yet get there.
                let resumed = question.outcomes(&[places[index]], sampling, budget, &|_, _| false);
                for resumed in resumed {
                    spent += resumed.verdict.answer.evaluations;
                    keep_better(&mut outcomes[index], resumed);
                }
            }
            keep_better(&mut outcomes[index], adapted);
            outcomes[index].verdict.answer.evaluations = spent;
        }
        outcomes
    }

    /// Adapts, starting also from where the `earlier` answers were found to miss mass, and from `leads`.
    fn adapt(
        &mut self,
        subject: Subject<'_>,
        places: &[usize],
        (earlier, leads): (&[&Outcome], &[Particle]),
        budget: &Budget,
    ) -> Vec<Outcome> {
        let space = Space::new(subject.program, subject.query);
        if let Some(note) = obstacle(&space) {
            return places.iter().map(|_| Outcome::failed(&note)).collect();
        }
        let missed_points =
            earlier.iter().flat_map(|outcome| outcome.missed_points.clone()).collect();
        let adaptation = Adaptation { subject, sampling: self.sampling, budget, leads };
        parallel::in_pool(|| {
            adaptation.outcomes(&space, places, missed_points, &mut self.posteriors)
        })
    }
}

/// Whether adapting would reach the error `goal` sooner than the networks that gave this answer.
/// Networks whose weights are not poor keep their row, however long it takes.
pub(super) fn is_slow(answer: &Answer, goal: f64, dimension: usize) -> bool {
    let samples = answer.samples as f64;
    let needed = answer.std_error.map_or(0.0, |error| samples * (error / goal).powi(2));
    let is_poor = answer.ess.is_some_and(|ess| ess < POOR_EFFICIENCY * samples);
    let cost = ADAPTING_COST.0 + ADAPTING_COST.1 * dimension as f64;
    // Among good weights, a few large ones matter less with every draw.
    let patience = if is_poor || answer.std_error.is_none() { PATIENCE as f64 } else { cost };
    (is_poor && needed > cost) || (answer.status != Status::Ok && samples >= patience)
}

/// Whether one verdict has clearly more of either integral than a trusted one. Its own status does not
/// matter: importance sampling often finds too little, and seldom far too much.
fn has_more_mass(one: &Verdict, trusted: &Verdict) -> bool {
    let integrals = |Verdict { answer, size, .. }: &Verdict| {
        // A known miss widens an error bar, though it can only mean more mass.
        let most = answer.ess?.sqrt().recip();
        let (log_evidence, error) = (answer.log_evidence?, answer.log_evidence_error?.min(most));
        // Only if the target keeps one sign is the answer a mass.
        let above = answer.estimate.filter(|estimate| estimate.abs() > 0.999 * size).map(f64::abs);
        let above = above
            .zip(answer.std_error)
            .map(|(it, own)| (log_evidence + it.ln(), error.hypot(own / it).min(most)));
        Some([Some((log_evidence, error)), above])
    };
    let Some((more, less)) = integrals(one).zip(integrals(trusted)) else { return false };
    let exceeds = |(more, less): ((f64, f64), (f64, f64))| {
        1.0 - (less.0 - more.0).exp() > CONTRADICTION * more.1.hypot(less.1)
    };
    trusted.answer.status == Status::Ok
        && more.into_iter().zip(less).filter_map(|(a, b)| a.zip(b)).any(exceeds)
}

/// Prefers a finished answer that is trusted, then one that misses nothing known, then more effective draws.
pub(super) fn keep_better(kept: &mut Outcome, other: Outcome) {
    let merit = |Outcome { verdict, is_unfinished, .. }: &Outcome| {
        let Answer { status, estimate, ess, .. } = verdict.answer;
        let is_settled = matches!(status, Status::Ok | Status::Impossible) && !is_unfinished;
        (is_settled, estimate.is_some(), !verdict.misses_mass, !is_unfinished, ess)
    };
    if merit(&other) >= merit(kept) {
        *kept = other;
    }
    // An answer that was given up on has not been checked.
    if kept.is_unfinished && kept.verdict.answer.status == Status::Ok {
        kept.verdict.answer.status = Status::Unreliable;
        kept.verdict.answer.add_note("`max_evaluations` left it unchecked");
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn verdict(status: Status, estimate: f64, std_error: f64, ess: f64) -> Verdict {
        let mut answer = Answer::empty(status, String::new());
        (answer.estimate, answer.std_error, answer.ess) =
            (Some(estimate), Some(std_error), Some(ess));
        (answer.log_evidence, answer.log_evidence_error) = (Some(0.0), Some(0.0));
        let mut verdict = Verdict::of(answer);
        verdict.size = estimate;
        verdict
    }

    #[test]
    fn a_flagged_answer_with_good_weights_draws_until_it_has_cost_as_much_as_adapting() {
        let gives_up = |(samples, efficiency): (usize, f64)| {
            let flagged = verdict(Status::Unreliable, 1.0, 1e-3, efficiency * samples as f64);
            is_slow(&Answer { samples, ..flagged.answer }, 1e-3, 1)
        };
        assert_eq!([(2048, 0.1), (8192, 0.6), (16_384, 0.6)].map(gives_up), [true, false, true]);
    }

    #[test]
    fn a_flagged_answer_contradicts_a_smaller_one_unless_it_rests_on_few_draws() {
        let adapted = verdict(Status::Ok, 1.0, 0.001, 1000.0);
        let contradicts = |(estimate, ess)| {
            has_more_mass(&verdict(Status::Unreliable, estimate, 0.5, ess), &adapted)
        };
        assert_eq!(
            [(2.0, 1000.0), (2.0, 2.0), (0.5, 1000.0)].map(contradicts),
            [true, false, false]
        );
    }
}
