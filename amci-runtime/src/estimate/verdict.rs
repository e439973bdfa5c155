//! Turns sums into an answer, and decides whether its error bar can be trusted.

use super::design::Design;
use super::faults::Faults;
use super::ratio::Ratio;
use super::{Answer, Sampling, Status};
use crate::diagnostics::{FINITE_VARIANCE, Tally, t_quantile};
use crate::math::brief;
use crate::model::{Record, Role, Spec};

/// An error bar needs at least this many effective draws, and a tail index of at most this.
pub(crate) const MIN_ESS: f64 = 20.0;
const MAX_PARETO_K: f64 = 0.7;
/// From this many draws the index is sure enough to refuse any that means an infinite variance.
const SURE_OF_PARETO_K: usize = 1 << 16;
/// Weights whose effective share is below this are wild, and likely to hide larger ones. They need
/// this many effective draws.
const WILD_WEIGHTS: (f64, f64) = (0.05, 200.0);
/// The replicates have heavier tails than a normal, so their variance is less sure than their number
/// suggests. Intervals get this share of the usual degrees of freedom.
const FREEDOM_SHARE: f64 = 0.5;
/// Where drawing stops for an answer that is still unreliable. It would only stall the batch.
const MAX_UNRELIABLE_SAMPLES: usize = 1 << 15;
/// The draws show only the nearest part of what rounding hides, so their figure counts this many times.
/// Past the second share of the answer, it could be hiding an infinite one.
const ROUNDING: (f64, f64) = (10.0, 1e-4);
/// The relative precision of the proposals' densities, and of a sum of `f64`s.
const DENSITY_PRECISION: f64 = 1e-9;
const SUM_PRECISION: f64 = 1e-13;

/// Everything that was drawn for one answer.
pub(super) struct Evidence<'a> {
    pub spec: &'a Spec,
    pub query: &'a Record,
    pub target: usize,
    pub design: &'a Design,
    pub denominator: Option<&'a Tally>,
    pub numerators: Vec<Numerator<'a>>,
    /// Whether the numerator and the denominator come from the same draws.
    pub is_self_normalised: bool,
    /// What was taken from `f` before it was summed.
    pub shift: f64,
    pub is_event: bool,
    pub faults: Faults,
    /// A reason for distrust that was known before drawing.
    pub doubt: Option<&'a str>,
    /// A relative error that these draws cannot show.
    pub hidden_error: f64,
    /// The standard error is reported as no less than this.
    pub least_error: f64,
}

pub(super) struct Numerator<'a> {
    pub tally: &'a Tally,
    /// The same part of the target, as seen by the proposal for the other sign.
    pub second_opinion: Option<&'a Tally>,
}

/// An answer, with what a stopping rule needs to know of it.
pub(crate) struct Verdict {
    pub answer: Answer,
    /// `E|f|`.
    pub size: f64,
    /// The standard error from these draws alone.
    pub own_error: f64,
}

impl Verdict {
    /// What an error is measured against: the answer, or near zero `0.01 E|f|`.
    pub fn scale(&self) -> f64 {
        self.answer.estimate.unwrap_or(0.0).abs().max(0.01 * self.size)
    }

    /// The answer, if there is no point in drawing more to bring its error down to `share` of it.
    /// No number of draws clears a `lasting_doubt`.
    pub fn settle(self, share: f64, lasting_doubt: bool) -> Option<Answer> {
        let (goal, mut answer) = (share * self.scale(), self.answer);
        let is_precise = answer.std_error.is_some_and(|error| error <= goal);
        let limit = match answer.status {
            Status::Ok if is_precise => return Some(answer),
            Status::Unreliable if is_precise && lasting_doubt => return Some(answer),
            Status::Ok => Sampling::MAX_ADAPTIVE_SAMPLES,
            Status::Unreliable | Status::Failed => MAX_UNRELIABLE_SAMPLES,
            Status::Impossible | Status::Invalid => return Some(answer),
        };
        if answer.samples < limit {
            return None;
        }
        if !is_precise && answer.estimate.is_some() {
            let (samples, share) = (answer.samples, brief(share));
            answer.add_note(&format!(
                "stopped at the cap of {samples} draws, short of a relative error of {share}"
            ));
        }
        Some(answer)
    }
}

/// The nearest value that an answer can have.
pub(super) fn within_range(value: f64, is_event: bool) -> f64 {
    if is_event { value.clamp(0.0, 1.0) } else { value.clamp(f64::MIN, f64::MAX) }
}

/// Why these weights give no error bar to trust, if they do not.
pub(super) fn weak_weights(tally: &Tally) -> Option<String> {
    let ess = tally.ess();
    if ess < (WILD_WEIGHTS.0 * tally.hits as f64).clamp(MIN_ESS, WILD_WEIGHTS.1) {
        return Some(format!("the draws are worth only {ess:.1} equal ones"));
    }
    let limit = if tally.hits < SURE_OF_PARETO_K { MAX_PARETO_K } else { FINITE_VARIANCE };
    let k = tally.pareto_k().filter(|&k| k > limit)?;
    Some(format!("a few large weights dominate (Pareto k is {})", brief(k)))
}

impl Evidence<'_> {
    pub fn verdict(&self) -> Verdict {
        let samples = self.design.samples();
        if let Some((status, note)) = self.failure() {
            return Verdict {
                answer: Answer { samples, ..Answer::empty(status, note) },
                size: 0.0,
                own_error: 0.0,
            };
        }
        let tallies: Vec<&Tally> =
            self.numerators.iter().map(|numerator| numerator.tally).collect();
        let ratio = Ratio::new(&tallies, self.denominator, self.design);
        let limited = |value| within_range(value, self.is_event);
        let estimate = limited(self.shift + ratio.unscaled(ratio.value));
        let size = ratio.unscaled(ratio.size);
        let own_error = self.std_error(&ratio, estimate);
        let has_hits = tallies.iter().any(|tally| tally.hits > 0);

        let judged: Vec<&Tally> =
            self.denominator.into_iter().chain(self.material_numerators(&ratio)).collect();
        let ess = judged.iter().map(|tally| tally.ess()).reduce(f64::min);
        let pareto_k = judged.iter().filter_map(|tally| tally.pareto_k()).reduce(f64::max);
        let mut doubts: Vec<String> = self.doubt.map(str::to_owned).into_iter().collect();
        doubts.extend(self.weakness(&ratio, has_hits, &judged));
        let is_trusted = doubts.is_empty() && self.faults.are_tolerable();
        doubts.extend(self.faults.notes(self.spec));

        let has_error_bar = samples >= Sampling::MIN_SAMPLES;
        let std_error = Some(own_error.max(self.least_error))
            .filter(|&error| has_error_bar && has_hits && error > 0.0);
        let replicates =
            self.design.replicates.iter().filter(|replicate| replicate.weight == 1.0).count();
        let half_width =
            std_error.map(|error| error * t_quantile(FREEDOM_SHARE * (replicates - 1) as f64));
        let answer = Answer {
            estimate: Some(estimate),
            std_error,
            lower: half_width.map(|half_width| limited(estimate - half_width)),
            upper: half_width.map(|half_width| limited(estimate + half_width)),
            log_evidence: Some(if self.spec.is_conditioned() { ratio.log_evidence } else { 0.0 }),
            samples,
            ess,
            pareto_k: pareto_k.filter(|_| has_error_bar),
            status: if is_trusted && std_error.is_some() { Status::Ok } else { Status::Unreliable },
            note: doubts.join("; "),
        };
        Verdict { answer, size, own_error }
    }

    /// Why there is no number, if there is none.
    fn failure(&self) -> Option<(Status, String)> {
        let with_doubt =
            |note: String| self.doubt.iter().fold(note, |note, doubt| format!("{note}; {doubt}"));
        if self.denominator.is_some_and(|tally| tally.hits == 0) {
            return Some(match self.faults.emptiness(self.spec, self.query) {
                (Status::Failed, note) => (Status::Failed, with_doubt(note)),
                impossible => impossible,
            });
        }
        let has_values = |numerator: &Numerator<'_>| {
            numerator.tally.value_range[0] < numerator.tally.value_range[1]
        };
        let is_all_unknown =
            self.faults.unknown_share() > 0.1 && !self.numerators.iter().any(has_values);
        is_all_unknown.then(|| {
            (
                Status::Failed,
                with_doubt(self.faults.notes(self.spec).collect::<Vec<_>>().join("; ")),
            )
        })
    }

    /// The spread of the replicates, with the errors that it cannot show.
    fn std_error(&self, ratio: &Ratio, estimate: f64) -> f64 {
        let precision = if self.is_self_normalised { SUM_PRECISION } else { DENSITY_PRECISION };
        let unknown = self.faults.unknown_share() + ROUNDING.0 * self.rounding().min(1.0);
        let unseen = ratio.size * (precision + self.hidden_error + unknown);
        let error =
            ratio.unscaled(ratio.std_error.hypot(unseen)).max(SUM_PRECISION * estimate.abs());
        match self.denominator {
            // Few misses, or none, say little of how many there could have been: the rule of three.
            Some(all)
                if self.is_event
                    && self.is_self_normalised
                    && all.hits - self.numerators[0].tally.hits < 10 =>
            {
                error.hypot(1.5 / all.ess())
            }
            _ => error,
        }
    }

    /// The relative error that the draws show from rounding unknowns at the ends of their ranges.
    fn rounding(&self) -> f64 {
        let above = || self.numerators.iter().map(|numerator| numerator.tally);
        let log_size = above().map(Tally::log_absolute_sum).fold(f64::MIN, f64::max);
        let below = self.denominator.map(|tally| tally.log_rounding - tally.log_absolute_sum());
        above().map(|tally| tally.log_rounding - log_size).chain(below).map(f64::exp).sum()
    }

    /// A sign that a query all but never takes is badly trained for, and too small to matter.
    fn material_numerators(&self, ratio: &Ratio) -> impl Iterator<Item = &Tally> {
        let log_total = |tally: &Tally| tally.log_absolute_sum();
        let largest = self
            .numerators
            .iter()
            .map(|numerator| log_total(numerator.tally))
            .fold(f64::NEG_INFINITY, f64::max);
        let negligible =
            largest + (0.1 * ratio.std_error / ratio.size).clamp(DENSITY_PRECISION, 0.01).ln();
        let is_material = move |numerator: &&Numerator<'_>| {
            negligible.is_nan()
                || numerator
                    .second_opinion
                    .into_iter()
                    .chain([numerator.tally])
                    .any(|tally| log_total(tally) >= negligible)
        };
        self.numerators.iter().filter(is_material).map(|numerator| numerator.tally)
    }

    /// The first reason that the draws give for distrusting the error bar.
    fn weakness(&self, ratio: &Ratio, has_hits: bool, judged: &[&Tally]) -> Option<String> {
        let reads_unknowns = (self.spec.targets[self.target].reads.iter())
            .any(|read| self.spec.variables[read.variable].role == Role::Unknown);
        let is_constant = self
            .numerators
            .iter()
            .all(|numerator| numerator.tally.value_range[0] == numerator.tally.value_range[1]);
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
        } else if let Some(id) = self.faults.rounded().filter(|_| self.rounding() > ROUNDING.1) {
            format!(
                "the answer depends on values of `{}` too extreme for floating point, and may be infinite",
                self.spec.variables[id].name
            )
        } else {
            judged.iter().copied().find_map(weak_weights)?
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn weights_with_no_variance_are_refused_once_there_are_many() {
        let weakness = |count: usize, k: f64| {
            let quantile = |rank| -k * ((rank as f64 + 0.5) / count as f64).ln();
            let mut tally = Tally::new(1);
            tally.add(0, &(0..count).map(quantile).collect::<Vec<_>>(), &vec![1.0; count]);
            weak_weights(&tally)
        };
        assert_eq!((weakness(4096, 0.6), weakness(1 << 17, 0.4)), (None, None));
        assert!(weakness(1 << 17, 0.6).unwrap().contains("Pareto k"));
    }
}
