//! Turns sums into an answer, and decides whether its error bar can be trusted.

use super::design::Design;
use super::faults::Faults;
use super::ratio::Ratio;
use super::{Answer, Sampling, Status, check};
use crate::diagnostics::{Tail, Tally, t_quantile};
use crate::math::brief;
use crate::model::{Record, Role, Spec};

/// An error bar needs at least this many effective draws.
pub(crate) const MIN_ESS: f64 = 20.0;
/// A heavy tail withdraws trust if it could hold this share of an integral, and this many draws' worth.
/// A lighter one is added to the error bar.
const MATERIAL_TAIL: (f64, f64) = (5e-3, 3.0);
/// Weights whose effective share is below this are wild, and likely to hide larger ones. They need
/// this many effective draws.
const WILD_WEIGHTS: (f64, f64) = (0.05, 200.0);
/// The replicates have heavier tails than a normal, so their variance is less sure than their number
/// suggests. Intervals get this share of the usual degrees of freedom.
const FREEDOM_SHARE: f64 = 0.5;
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
    pub doubt: Option<String>,
    /// The relative errors that these draws cannot show, of the answer and of the denominator.
    pub hidden_errors: [f64; 2],
    /// What the independent check found them to miss, as a share of what they have.
    pub missed: f64,
    pub evaluations: usize,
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
    /// The standard errors of the answer and of its log evidence, from these draws alone.
    pub(super) own_errors: [f64; 2],
    /// The floors that earlier draws put on those.
    pub(super) least_errors: [f64; 2],
    /// Whether it failed the independent check.
    pub(super) misses_mass: bool,
    /// Whether it is doubted for a reason that a better proposal would remove.
    pub(super) blames_proposal: bool,
}

impl Verdict {
    /// Of an answer that nothing more is known of.
    pub(super) fn of(answer: Answer) -> Self {
        let (own_errors, least_errors) = ([answer.std_error.unwrap_or(0.0), 0.0], [0.0; 2]);
        Self {
            answer,
            size: 0.0,
            own_errors,
            least_errors,
            misses_mass: false,
            blames_proposal: false,
        }
    }

    /// What an error is measured against: the answer, or near zero `0.01 E|f|`.
    pub fn scale(&self) -> f64 {
        self.answer.estimate.unwrap_or(0.0).abs().max(0.01 * self.size)
    }
}

/// The nearest value that an answer can have.
pub(super) fn within_range(value: f64, is_event: bool) -> f64 {
    if is_event { value.clamp(0.0, 1.0) } else { value.clamp(f64::MIN, f64::MAX) }
}

/// Why these weights give no error bar to trust, if they do not.
pub(super) fn weak_weights(tally: &Tally, tail: Option<Tail>) -> Option<String> {
    let (ess, hits) = (tally.ess(), tally.hits as f64);
    if ess < (WILD_WEIGHTS.0 * hits).clamp(MIN_ESS, WILD_WEIGHTS.1) {
        return Some(format!("the draws are worth only {ess:.1} equal ones"));
    }
    let material = MATERIAL_TAIL.0.max(MATERIAL_TAIL.1 / hits);
    let Tail { k, .. } = tail.filter(|tail| tail.k > tail.limit && tail.unseen > material)?;
    Some(format!("a few large weights dominate (Pareto k is {})", brief(k)))
}

impl Evidence<'_> {
    /// The errors are reported as no less than `least_errors`.
    pub fn verdict(&self, least_errors: [f64; 2]) -> Verdict {
        let (samples, evaluations) = (self.design.samples(), self.evaluations);
        if let Some((status, note)) = self.failure() {
            return Verdict::of(Answer { samples, evaluations, ..Answer::empty(status, note) });
        }
        let ratio = self.ratio();
        let limited = |value| within_range(value, self.is_event);
        let estimate = limited(self.shift + ratio.unscaled(ratio.value));
        let size = ratio.unscaled(ratio.size);
        let has_hits = self.numerators.iter().any(|numerator| numerator.tally.hits > 0);

        let judged = self.denominator.into_iter().chain(self.material_numerators(&ratio));
        let judged: Vec<(&Tally, Option<Tail>)> = judged.map(|it| (it, it.tail())).collect();
        let tails = || judged.iter().filter_map(|(_, tail)| *tail);
        let obstacle = self.obstacle(&ratio, has_hits);
        let weakness = judged.iter().find_map(|&(tally, tail)| weak_weights(tally, tail));
        let miss = check::failure(self.missed, ratio.std_error / ratio.size);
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
        let replicates =
            self.design.replicates.iter().filter(|replicate| replicate.weight == 1.0).count();
        let reach = t_quantile(FREEDOM_SHARE * replicates.saturating_sub(1) as f64);
        let [log_evidence, evidence_error] = match self.spec.is_conditioned() {
            true => [ratio.log_evidence, 0.5 * reach * own_errors[1].max(least_errors[1])],
            false => [0.0; 2],
        };
        let answer = Answer {
            estimate: Some(estimate),
            std_error,
            lower: std_error.map(|error| limited(estimate - reach * error)),
            upper: std_error.map(|error| limited(estimate + reach * error)),
            log_evidence: Some(log_evidence),
            samples,
            ess: judged.iter().map(|(tally, _)| tally.ess()).reduce(f64::min),
            pareto_k: tails().map(|tail| tail.k).reduce(f64::max).filter(|_| has_error_bar),
            status: if is_trusted && std_error.is_some() { Status::Ok } else { Status::Unreliable },
            note: doubts.join("; "),
            answered_by: None,
            evaluations,
            log_evidence_error: has_error_bar.then_some(evidence_error),
        };
        Verdict { answer, size, own_errors, least_errors, misses_mass, blames_proposal }
    }

    /// The standard errors of the answer and of its log evidence, with no fit of the tails.
    pub fn errors(&self) -> [f64; 2] {
        if self.failure().is_some() { [0.0; 2] } else { self.own_errors(&self.ratio(), [0.0; 2]) }
    }

    fn ratio(&self) -> Ratio {
        let tallies: Vec<&Tally> = self.numerators.iter().map(|it| it.tally).collect();
        Ratio::new(&tallies, self.denominator, self.design)
    }

    /// What heavy tails may hide, as a share of the answer's size and of the denominator.
    fn unseen_tails(&self, ratio: &Ratio, judged: &[(&Tally, Option<Tail>)]) -> [f64; 2] {
        let unseen = |(_, tail): &(&Tally, Option<Tail>)| tail.map_or(0.0, |tail| tail.unseen);
        let (below, above) = judged.split_at(usize::from(self.denominator.is_some()));
        let log_sums: Vec<f64> = above.iter().map(|(tally, _)| tally.log_absolute_sum()).collect();
        let log_size = crate::math::ln_sum_exp(&log_sums);
        let shares = log_sums.iter().map(|log_sum| (log_sum - log_size).exp().max(0.0));
        let above: f64 = above.iter().zip(shares).map(|(it, share)| unseen(it) * share).sum();
        let below: f64 = below.iter().map(unseen).sum();
        if !self.is_self_normalised {
            return [above.hypot(below), below];
        }
        // A large weight is in both sums, and moves their ratio only as far as the target varies.
        let variation = ratio.std_error / ratio.size / ratio.evidence_error;
        [above.max(below) * variation.min(1.0), below]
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

    /// The spreads of the replicates, with the errors that they cannot show.
    fn own_errors(&self, ratio: &Ratio, tails: [f64; 2]) -> [f64; 2] {
        let rounding = ROUNDING.0 * self.rounding().min(1.0);
        let unknown = self.faults.unknown_share() + rounding + self.missed.min(1.0);
        let unseen = [0, 1].map(|which| self.hidden_errors[which] + tails[which] + unknown);
        let evidence_rounding = SUM_PRECISION * ratio.log_evidence.abs();
        let evidence_error = unseen[1] + DENSITY_PRECISION + evidence_rounding;
        [self.std_error(ratio, unseen[0]), ratio.evidence_error.hypot(evidence_error)]
    }

    fn std_error(&self, ratio: &Ratio, unseen: f64) -> f64 {
        let precision = if self.is_self_normalised { SUM_PRECISION } else { DENSITY_PRECISION };
        let estimate = within_range(self.shift + ratio.unscaled(ratio.value), self.is_event);
        let error = ratio.unscaled(ratio.std_error.hypot(ratio.size * (precision + unseen)));
        let error = error.max(SUM_PRECISION * estimate.abs());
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

    /// The first reason for distrust that lies in the question, and not in the weights.
    fn obstacle(&self, ratio: &Ratio, has_hits: bool) -> Option<String> {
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
            return None;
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
            weak_weights(&tally, tally.tail())
        };
        assert_eq!((weakness(4096, 0.6), weakness(1 << 17, 0.4)), (None, None));
        assert!(weakness(1 << 17, 0.6).unwrap().contains("Pareto k"));
        // Few draws bear less.
        assert!(weakness(128, 0.66).is_some() && weakness(4096, 0.66).is_none());
    }

    #[test]
    fn a_heavy_tail_on_nearly_constant_weights_is_refused_if_it_could_matter() {
        let refusals = |height: f64| {
            let is_refused = |&seed: &u64| {
                let (mut tally, mut rng) = (Tally::new(1), crate::math::Rng::new(seed));
                let log_weight = |_| (height * rng.uniform().powf(-0.9)).ln_1p();
                tally.add(0, &(0..4096).map(log_weight).collect::<Vec<_>>(), &[1.0; 4096]);
                weak_weights(&tally, tally.tail()).is_some()
            };
            (0..200).filter(is_refused).count()
        };
        // The index's own noise is 0.14 here, so about one fit in ten comes out under the limit.
        assert!(refusals(0.01) >= 165, "{}", refusals(0.01));
        assert_eq!(refusals(1e-8), 0);
    }
}
