//! Turns sums into an answer, and decides whether its error bar can be trusted.

use super::error_budget::{DENSITY_PRECISION, within_range};
use super::ratio::Ratio;
use super::sums::AnswerSums;
use super::{Answer, Sampling, Status, check};
use crate::diagnostics::{Tail, Tally, t_quantile, weak_weights};
use crate::math::normalise_logs;
use crate::model::Role;

/// Past this share of the answer, rounding could be hiding an infinite one.
const MAX_ROUNDING: f64 = 1e-4;
/// The replicates have heavier tails than a normal, so their variance is less sure than their number
/// suggests. Intervals get this share of the usual degrees of freedom.
const FREEDOM_SHARE: f64 = 0.5;
/// An answer, with what a stopping rule needs to know of it.
pub(crate) struct Verdict {
    pub answer: Answer,
    /// `E|f|`.
    pub size: f64,
    /// The standard errors of the answer and of its log evidence, from these draws alone.
    pub(super) own_errors: [f64; 2],
    /// The floors that earlier draws put on those.
    pub(super) least_errors: [f64; 2],
    /// Whether it failed the independent check.
    pub misses_mass: bool,
    /// Whether it is doubted for a reason that a better proposal would remove.
    pub(super) blames_proposal: bool,
    /// The posterior's spread, if the answer is a quantile. Its size and own errors are then of a tail.
    pub(super) spread: Option<f64>,
    /// Each replicate's share of the error, if the answer is to be compared with others.
    pub(super) residuals: Vec<f64>,
}

impl Verdict {
    /// Of an answer that nothing more is known of.
    pub fn of(answer: Answer) -> Self {
        let (own_errors, least_errors) = ([answer.std_error.unwrap_or(0.0), 0.0], [0.0; 2]);
        Self {
            answer,
            size: 0.0,
            own_errors,
            least_errors,
            misses_mass: false,
            blames_proposal: false,
            spread: None,
            residuals: Vec::new(),
        }
    }

    /// What an error is measured against: the answer, or near zero `0.01 E|f|`.
    pub fn scale(&self) -> f64 {
        self.spread
            .unwrap_or_else(|| self.answer.estimate.unwrap_or(0.0).abs().max(0.01 * self.size))
    }
}

impl AnswerSums<'_> {
    /// The errors are reported as no less than `least_errors`.
    pub fn verdict(&self, least_errors: [f64; 2]) -> Verdict {
        let (samples, evaluations) = (self.design.samples(), self.evaluations);
        if let Some((status, note)) = self.failure() {
            return Verdict::of(Answer { samples, evaluations, ..Answer::empty(status, note) });
        }
        let ratio = self.ratio();
        let limited = |value| within_range(value, self.is_event);
        let estimate = self.estimate(&ratio);
        let size = ratio.unscaled(ratio.size);
        let has_hits = self.numerators.iter().any(|tally| tally.hits > 0);

        let judged = self.judged(&ratio);
        let tails = || judged.iter().filter_map(|(_, tail)| *tail);
        let obstacle = self.obstacle(&ratio, has_hits);
        let weakness = judged.iter().find_map(|&(tally, tail)| weak_weights(tally, tail));
        let miss = check::failure(self.missed[0], ratio.std_error / ratio.size);
        let misses_mass = miss.is_some();
        let blames_proposal = obstacle.is_none() && (weakness.is_some() || misses_mass);
        let mut doubts = Vec::from_iter(self.doubt.clone());
        doubts.extend(obstacle.or(miss).or(weakness));
        let is_trusted = doubts.is_empty() && self.faults.are_tolerable();
        doubts.extend(self.faults.notes(self.spec));

        let own_errors = self.own_errors(&ratio, self.unseen_tails(&ratio, &judged));
        let has_error_bar = samples >= Sampling::MIN_SAMPLES;
        let std_error = Some(own_errors[0].max(least_errors[0]))
            .filter(|&error| has_error_bar && has_hits && error > 0.0);
        let reach = self.reach();
        let [log_evidence, evidence_error] = match self.spec.is_conditioned() {
            true => [ratio.log_evidence, 0.5 * reach * own_errors[1].max(least_errors[1])],
            false => [0.0; 2],
        };
        // A denominator that has stopped early has few effective draws only because it needs few.
        let resting = usize::from(self.thinning > 1.0);
        let answer = Answer {
            estimate: Some(estimate),
            std_error,
            lower: std_error.map(|error| limited(estimate - reach * error)),
            upper: std_error.map(|error| limited(estimate + reach * error)),
            log_evidence: Some(log_evidence),
            samples,
            ess: judged[resting..].iter().map(|(tally, _)| tally.ess()).reduce(f64::min),
            pareto_k: tails().map(|tail| tail.k).reduce(f64::max).filter(|_| has_error_bar),
            status: if is_trusted && std_error.is_some() { Status::Ok } else { Status::Unreliable },
            note: doubts.join("; "),
            answered_by: None,
            evaluations,
            log_evidence_error: has_error_bar.then_some(evidence_error),
        };
        Verdict {
            size,
            own_errors,
            least_errors,
            misses_mass,
            blames_proposal,
            ..Verdict::of(answer)
        }
    }

    /// Only the estimate, its size and its own errors, with no fit of the tails. It is quicker than a verdict.
    pub fn outline(&self) -> Verdict {
        let mut outline = Verdict::of(Answer::empty(Status::Unreliable, String::new()));
        if self.failure().is_none() {
            let ratio = self.ratio();
            outline.answer.estimate = Some(self.estimate(&ratio));
            (outline.size, outline.own_errors) =
                (ratio.unscaled(ratio.size), self.own_errors(&ratio, [0.0; 2]));
        }
        outline
    }

    /// How many standard errors a 95% interval reaches on either side.
    pub fn reach(&self) -> f64 {
        let replicates = self.design.replicates.iter().filter(|it| it.weight == 1.0).count();
        t_quantile(FREEDOM_SHARE * replicates.saturating_sub(1) as f64)
    }

    /// Why there is no number, if there is none.
    pub fn failure(&self) -> Option<(Status, String)> {
        let with_doubt =
            |note: String| self.doubt.iter().fold(note, |note, doubt| format!("{note}; {doubt}"));
        if self.denominator.is_some_and(|tally| tally.hits == 0) {
            return Some(match self.faults.emptiness(self.spec, self.query) {
                (Status::Failed, note) => (Status::Failed, with_doubt(note)),
                impossible => impossible,
            });
        }
        if self.denominator.is_some_and(|tally| tally.sums.iter().sum::<f64>() <= 0.0) {
            return Some((
                Status::Failed,
                "the estimate of the evidence is not positive".to_owned(),
            ));
        }
        let has_values = |tally: &&Tally| tally.value_range[0] < tally.value_range[1];
        let is_all_unknown =
            self.faults.unknown_share() > 0.1 && !self.numerators.iter().any(has_values);
        is_all_unknown.then(|| {
            (
                Status::Failed,
                with_doubt(self.faults.notes(self.spec).collect::<Vec<_>>().join("; ")),
            )
        })
    }

    /// The sums whose weights must back the error bar, the denominator first, each with its tail.
    fn judged(&self, ratio: &Ratio) -> Vec<(&Tally, Option<Tail>)> {
        let above = Vec::from_iter(self.material_numerators(ratio));
        let mut shares = Vec::from_iter(above.iter().map(|tally| tally.log_absolute_sum()));
        normalise_logs(&mut shares);
        let all = self
            .denominator
            .map(|tally| (tally, 1.0))
            .into_iter()
            .chain(above.into_iter().zip(shares));
        all.map(|(tally, share)| (tally, tally.tail().map(|tail| tail.within(share)))).collect()
    }

    /// A sign that a query all but never takes is badly trained for, and too small to matter.
    fn material_numerators(&self, ratio: &Ratio) -> impl Iterator<Item = &Tally> {
        let log_total = |tally: &&Tally| tally.log_absolute_sum();
        let largest = self.numerators.iter().map(log_total).fold(f64::NEG_INFINITY, f64::max);
        let share = (0.1 * ratio.std_error / ratio.size).clamp(DENSITY_PRECISION, 0.01);
        let negligible = largest + share.ln();
        let is_material =
            move |tally: &&Tally| negligible.is_nan() || log_total(tally) >= negligible;
        self.numerators.iter().copied().filter(is_material)
    }

    /// The first reason for distrust that lies in the question, and not in the weights.
    fn obstacle(&self, ratio: &Ratio, has_hits: bool) -> Option<String> {
        let reads_unknowns = (self.spec.targets[self.target].reads.iter())
            .any(|read| self.spec.variables[read.variable].role == Role::Unknown);
        let is_constant =
            self.numerators.iter().all(|tally| tally.value_range[0] == tally.value_range[1]);
        Some(if !has_hits && self.is_event {
            "no draw hit the event, so its probability is too small to see, or zero".to_owned()
        } else if !has_hits
            || (is_constant && self.is_self_normalised && reads_unknowns && !self.is_event)
        {
            "every draw gave the target the same value, so its error is unknown".to_owned()
        } else if self.design.samples() < Sampling::MIN_SAMPLES {
            format!("an error bar needs at least {} draws", Sampling::MIN_SAMPLES)
        } else if !ratio.unscaled(ratio.size).is_normal() {
            let exponent = (ratio.log_unit + ratio.size.ln()) / std::f64::consts::LN_10;
            format!("the answer, about 1e{exponent:.0}, is beyond the range of floating point")
        } else if let Some(id) = self.faults.rounded().filter(|_| self.rounding() > MAX_ROUNDING) {
            format!(
                "the answer depends on values of `{}` too extreme for floating point, and may be infinite",
                self.spec.variables[id].name
            )
        } else {
            return None;
        })
    }
}
