//! The one loop of every method: draws until each answer is precise enough, or until drawing more would not pay.

use super::integrator::Integrator;
use super::replicates::{Design, SHORTEST_HALVED};
use super::row::{Row, Subject, seed_of};
use super::stopping::DEFAULT_ERROR;
use super::verdict::Verdict;
use super::{Answer, Sampling, Status};
use crate::adapt::Budget;
use crate::math::{brief, mix_seed};
use crate::proposal::Particle;

/// The most that one doubling is believed to cut the error by. Without such a floor, stopping would
/// favour the stages whose error bars happen to be too narrow.
const DOUBLING_GAIN: f64 = 1.8;
/// What a doubling gains on a smooth integrand. With no stopping rule, that is floor enough.
const BEST_DOUBLING_GAIN: f64 = 2.8;
/// The spread of eight replicates is six times too small once in 2,000 answers, and that of 16 once in
/// 40,000. With fewer than each of these counts, an answer settles only at the relative error beside it.
const HARMLESS_ERRORS: [(usize, f64); 2] =
    [(FLOORLESS_REPLICATES, 1.5e-4), (SURE_REPLICATES, 1e-3)];
pub(super) const SURE_REPLICATES: usize = 32;
/// The fewest replicates whose spread may stand alone.
const FLOORLESS_REPLICATES: usize = 16;
/// A denominator stops drawing once its error is this share of the goal. That adds 3% to the answer's.
const RESTING_SHARE: f64 = 0.25;
/// Where drawing usually stops for an answer that is still unreliable. It would only stall the batch.
pub(super) const MAX_UNRELIABLE_SAMPLES: usize = 1 << 15;

/// How to draw for some of a target's answers.
pub(super) struct Schedule<'a> {
    pub subject: Subject<'a>,
    pub integrator: &'a dyn Integrator,
    pub sampling: &'a Sampling,
    pub budget: &'a Budget,
    /// The draws and the replicates of the first stage. It only sets a floor for the next one's error.
    pub first_stage: (usize, usize),
    /// Where drawing stops for an answer that is still unreliable.
    pub patience: usize,
    /// Whether to leave an answer unfinished, given the error that it is drawing towards.
    pub gives_up: &'a dyn Fn(&Verdict, f64) -> bool,
}

/// How the drawing for one answer ended.
pub(super) struct Outcome {
    pub verdict: Verdict,
    /// Whether the schedule gave up on it.
    pub is_unfinished: bool,
    /// Points in regions that its check found missing.
    pub missed_points: Vec<Particle>,
}

impl Outcome {
    pub fn failed(note: &str) -> Self {
        let verdict = Verdict::of(Answer::empty(Status::Failed, note.to_owned()));
        Self { verdict, is_unfinished: false, missed_points: Vec::new() }
    }
}

impl Schedule<'_> {
    pub fn run(&self, places: &[usize]) -> Vec<Outcome> {
        let wanted = self.sampling.fixed_samples().unwrap_or(self.first_stage.0);
        let mut row = self.row(places, wanted);
        let all: Vec<usize> = (0..places.len()).collect();
        let affordable = self.affordable(row.evaluations_per_draw(&all));
        let has_stages = self.sampling.fixed_samples().is_none() && affordable >= 2 * wanted;
        let is_short =
            affordable < wanted || (!has_stages && self.sampling.fixed_samples().is_none());
        if affordable == 0 {
            return all
                .iter()
                .map(|_| Outcome::failed("`max_evaluations` left no draws"))
                .collect();
        }
        if is_short {
            row = self.row(places, affordable);
        }
        let mut outcomes = self.refine(&mut row, has_stages);
        for Outcome { verdict, .. } in &mut outcomes {
            let limit = is_short.then_some("`max_evaluations` limited the draws");
            limit
                .into_iter()
                .chain(self.integrator.remark())
                .for_each(|it| verdict.answer.add_note(it));
        }
        self.allow_for_solver(&row, &mut outcomes);
        for (&place, outcome) in places.iter().zip(&mut outcomes) {
            outcome.verdict.answer.evaluations += self.integrator.preparation(Some(place));
        }
        outcomes
    }

    pub fn row(&self, places: &[usize], samples: usize) -> Row<'_> {
        let (Subject { program, query, .. }, &Sampling { seed, pairing, .. }) =
            (self.subject, self.sampling);
        let (seed, replicates) = match pairing {
            None => (self.subject.seed(seed), self.first_stage.1),
            Some(it) => (
                seed_of(program, query, None, mix_seed(seed, it.stream)),
                self.first_stage.1.max(it.replicates),
            ),
        };
        // With a fixed number of draws, replicates that are too short to halve get no floor for their error.
        let lacks_floor =
            self.sampling.fixed_samples().is_some() && samples < replicates * SHORTEST_HALVED;
        let replicates =
            if lacks_floor { replicates.max(FLOORLESS_REPLICATES) } else { replicates };
        let (sampler, dimensions) =
            (self.integrator.sampler(self.sampling.sampler), program.spec.dimensions());
        let design = Design::with_replicates(sampler, samples, replicates, dimensions, seed);
        Row::new(self.subject, self.integrator, places, design, self.budget)
    }

    /// The most draws that the budget has left for each proposal. A third is kept for checking them.
    fn affordable(&self, evaluations_per_draw: usize) -> usize {
        self.budget.left() / evaluations_per_draw.max(1) / 3 * 2
    }

    /// How many times more draws the default precision would take: for the answer, and for its denominator
    /// alone. A looser goal saves on draws, and must not save on their check.
    fn shortfalls(&self, verdict: &Verdict, share: f64) -> [f64; 2] {
        let Subject { program, target, .. } = self.subject;
        let of_evidence = verdict.own_errors[1].min(share);
        // The answers of an array share a check, which must not depend on which of them were asked for.
        let error = match program.spec.targets[target].width() {
            _ if verdict.spread.is_some() => {
                verdict.answer.std_error.unwrap_or(0.0) / verdict.scale()
            }
            1 => verdict.own_errors[0] / verdict.scale().min(verdict.size),
            _ => of_evidence,
        };
        [error, error.min(of_evidence)].map(|error| (error / DEFAULT_ERROR).powi(2).max(1.0))
    }

    /// Whether more draws for the denominator would do little to bring the error down to `share`.
    fn has_precise_denominator(&self, verdict: &Verdict, share: f64) -> bool {
        let target = &self.subject.program.spec.targets[self.subject.target];
        // The answers of an array share one, which must not depend on which of them were asked for.
        let is_own = target.width() == 1 && verdict.spread.is_none();
        let error = verdict.own_errors[1].max(verdict.least_errors[1]);
        let ratio = (verdict.answer.estimate.unwrap_or(f64::NAN) - target.shift).abs();
        is_own
            && verdict.answer.status == Status::Ok
            && error * ratio <= RESTING_SHARE * share * verdict.scale()
    }

    /// Draws, judges and checks. With stages, it goes on doubling the draws of each answer that needs more.
    fn refine(&self, row: &mut Row<'_>, has_stages: bool) -> Vec<Outcome> {
        let mut open: Vec<usize> = (0..row.places().len()).collect();
        let mut outcomes: Vec<Option<Outcome>> = open.iter().map(|_| None).collect();
        let mut floors = self.first_floors(row, has_stages);
        while !open.is_empty() {
            let verdicts =
                Vec::from_iter(open.iter().map(|&index| row.verdict(index, floors[index])));
            let is_last = !has_stages
                || self.affordable(row.evaluations_per_draw(&open)) < row.design.samples();
            let (harmless, mut needs_replicates) = (harmless_error(&row.design), false);
            for (&index, mut verdict) in open.iter().zip(verdicts) {
                let goal = self.sampling.rule.goal(&verdict);
                let settles_at = goal.min(harmless);
                let is_done =
                    |verdict: &Verdict| is_last || verdict.is_final(settles_at, self.patience);
                if self.sampling.is_checked && is_done(&verdict) {
                    let shortfalls =
                        if has_stages { self.shortfalls(&verdict, goal) } else { [1.0; 2] };
                    verdict = row.checked(index, verdict, shortfalls);
                }
                floors[index] = verdict.own_errors.map(|error| error / DOUBLING_GAIN);
                let is_unfinished = !is_done(&verdict);
                if is_unfinished && !(self.gives_up)(&verdict, goal * verdict.scale()) {
                    needs_replicates |= goal > harmless;
                    row.rest_denominator(self.has_precise_denominator(&verdict, settles_at));
                    continue;
                }
                if has_stages && !is_unfinished {
                    verdict.note_shortfall(goal, is_last);
                }
                if self.sampling.pairing.is_some() && verdict.answer.estimate.is_some() {
                    verdict.residuals = row.residuals(index);
                }
                let missed_points = row.missed_points(index).cloned().collect();
                outcomes[index] = Some(Outcome { verdict, is_unfinished, missed_points });
            }
            open.retain(|&index| outcomes[index].is_none());
            if needs_replicates { row.design.replicate() } else { row.design.lengthen() }
        }
        outcomes.into_iter().flatten().collect()
    }

    /// Floors for the errors of the first verdicts, from half the draws. A few replicates can agree by
    /// chance, but seldom twice.
    fn first_floors(&self, row: &mut Row<'_>, has_stages: bool) -> Vec<[f64; 2]> {
        let outlines = |row: &mut Row<'_>| {
            Vec::from_iter((0..row.places().len()).map(|index| row.outline(index)))
        };
        let floors = |outlines: &[Verdict], gain: f64| {
            outlines.iter().map(|it| it.own_errors.map(|error| error / gain)).collect()
        };
        if has_stages {
            let outlines = outlines(row);
            let is_loose = |first| self.sampling.rule.goal(first) > harmless_error(&row.design);
            match outlines.first().is_some_and(is_loose) {
                true => row.design.replicate(),
                false => row.design.lengthen(),
            }
            return floors(&outlines, DOUBLING_GAIN);
        }
        let Some(halves) = row.design.first_halves() else {
            return vec![[0.0; 2]; row.places().len()];
        };
        let whole = std::mem::replace(&mut row.design, halves);
        let outlines = outlines(row);
        row.design = whole;
        floors(&outlines, BEST_DOUBLING_GAIN)
    }
}

/// The largest relative error that an answer from this design can settle at.
fn harmless_error(design: &Design) -> f64 {
    let limit = HARMLESS_ERRORS.iter().find(|it| design.replicates.len() < it.0);
    limit.map_or(f64::INFINITY, |it| it.1)
}

impl Verdict {
    fn is_precise(&self, share: f64) -> bool {
        self.answer.std_error.is_some_and(|error| error <= share * self.scale())
    }

    /// Whether there is no point in drawing more to bring its error down to `share` of it.
    fn is_final(&self, share: f64, patience: usize) -> bool {
        let samples = self.answer.samples;
        match self.answer.status {
            Status::Ok => self.is_precise(share) || samples >= Sampling::MAX_ADAPTIVE_SAMPLES,
            _ if self.misses_mass => true,
            Status::Unreliable | Status::Failed => samples >= patience,
            Status::Impossible | Status::Invalid => true,
        }
    }

    /// Says so if drawing has stopped short of its goal.
    fn note_shortfall(&mut self, share: f64, is_over_budget: bool) {
        if !self.is_precise(share) && self.answer.estimate.is_some() && !self.misses_mass {
            let limit = match is_over_budget {
                true => "`max_evaluations`".to_owned(),
                false => format!("the cap of {} draws", self.answer.samples),
            };
            let share = brief(share);
            self.answer
                .add_note(&format!("stopped at {limit}, short of a relative error of {share}"));
        }
    }
}
