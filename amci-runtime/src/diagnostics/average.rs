//! The error bar of an average of independent draws, for the estimators that need no model.

use super::verdict::{MIN_SAMPLES, heavy_tail, too_few};
use super::{Tally, ess, t_quantile};
use crate::answer::{Answer, Status};

/// The variance must be shared among at least this many draws.
const FEWEST_CONTRIBUTORS: f64 = 10.0;

/// The answer for an estimate whose error is, to first order, the mean of `residuals`.
///
/// `floor` is an error that the draws cannot reveal, such as rounding. It is added in quadrature.
pub(crate) fn answer(estimate: f64, residuals: &[f64], floor: f64) -> Answer {
    let samples = residuals.len();
    if !estimate.is_finite() || residuals.iter().any(|residual| !residual.is_finite()) {
        return failure(samples, "the estimate overflowed".into());
    }
    let mut answer =
        Answer { estimate: Some(estimate), samples, ..Answer::empty(Status::Ok, String::new()) };
    if samples < MIN_SAMPLES {
        doubt(&mut answer, &format!("an error bar needs at least {MIN_SAMPLES} draws"));
        return answer;
    }

    // Powers are taken in units of the largest residual, so that tiny answers do not underflow.
    let unit = residuals.iter().fold(f64::MIN_POSITIVE, |unit, residual| unit.max(residual.abs()));
    let squares: Vec<f64> = residuals.iter().map(|residual| (residual / unit).powi(2)).collect();
    let count = samples as f64;
    let seen_error = unit * (squares.iter().sum::<f64>() / (count * (count - 1.0))).sqrt();
    let mut freedom = count - 1.0;
    if seen_error > floor {
        let contributors = ess(&squares);
        // Satterthwaite's degrees of freedom: a variance that rests on few draws is itself noisy.
        freedom = freedom.min(2.0 * contributors);
        if contributors < FEWEST_CONTRIBUTORS {
            doubt(&mut answer, "a few draws supply most of the variance; take more");
        }
    }

    let std_error = seen_error.hypot(floor);
    let quantile = t_quantile(freedom);
    answer.std_error = Some(std_error);
    answer.lower = Some(estimate - quantile * std_error);
    answer.upper = Some(estimate + quantile * std_error);
    answer
}

/// An answer with no number.
pub(crate) fn failure(samples: usize, note: String) -> Answer {
    Answer { samples, ..Answer::empty(Status::Failed, note) }
}

/// The answer to a request for no draws.
pub(crate) fn no_draws() -> Answer {
    Answer::empty(Status::Invalid, "at least one draw is needed".into())
}

/// Withdraws trust from an answer. The first cause found is the one reported.
pub(crate) fn doubt(answer: &mut Answer, note: &str) {
    if answer.status == Status::Ok {
        answer.status = Status::Unreliable;
        answer.note = note.to_owned();
    }
}

/// Doubts a heavy tail in terms that make up this share of an integral. It is not for terms with
/// finitely many values, whose gaps would mislead the fit.
pub(crate) fn check_tail(answer: &mut Answer, terms: &[f64], share: f64) {
    let tally = Tally::of(terms);
    let Some(tail) = tally.tail().filter(|_| answer.std_error.is_some()) else { return };
    answer.pareto_k = Some(answer.pareto_k.map_or(tail.k, |other| other.max(tail.k)));
    heavy_tail(&tally, tail.within(share)).into_iter().for_each(|note| doubt(answer, &note));
}

/// Records the effective sample size of one set of weights, and doubts a small one.
pub(crate) fn check_ess(answer: &mut Answer, weights: &[f64]) {
    let tally = Tally::of(weights);
    answer.ess = Some(answer.ess.unwrap_or(f64::INFINITY).min(tally.ess()));
    too_few(&tally).into_iter().for_each(|note| doubt(answer, &note));
}

/// Doubts an answer whose `f` never varied: the draws may all have missed a rare event.
pub(crate) fn check_variety(answer: &mut Answer, mut values: impl Iterator<Item = f64>) {
    let first = values.next();
    if values.all(|value| Some(value) == first) {
        doubt(answer, "f had the same value at every draw, so a rare event may be missed");
    }
}

/// The largest absolute value, or 0 if there is none.
pub(crate) fn largest(values: &[f64]) -> f64 {
    values.iter().fold(0.0, |largest, value| value.abs().max(largest))
}

pub(crate) fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::Rng;

    #[test]
    fn trusts_a_light_tail_at_any_scale_and_doubts_a_heavy_one() {
        let mut rng = Rng::new(2);
        let light: Vec<f64> = (0..10_000).map(|_| 1e-200 * rng.normal()).collect();
        let trusted = answer(0.0, &light, 0.0);
        assert_eq!(trusted.status, Status::Ok);
        assert!((trusted.std_error.unwrap() / 1e-202 - 1.0).abs() < 0.03);
        assert!((trusted.upper.unwrap() / trusted.std_error.unwrap() - 1.96).abs() < 0.005);

        let heavy: Vec<f64> = (0..10_000).map(|_| rng.normal() / rng.normal()).collect();
        for (terms, status) in [(&light, Status::Ok), (&heavy, Status::Unreliable)] {
            let mut judged = trusted.clone();
            check_tail(&mut judged, terms, 1.0);
            assert_eq!(judged.status, status);
        }
        let few = answer(0.0, &light[..10], 0.0);
        assert_eq!((few.status, few.std_error), (Status::Unreliable, None));
    }
}
