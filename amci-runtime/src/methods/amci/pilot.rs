//! A few draws from each proposal, weighed by the others too.
//!
//! A proposal's own draws cannot show where it has too little mass. Those of a proposal that suits
//! the integrand can, so variances and gaps are both judged from there.

use super::problem::{Problem, Proposal};
use crate::diagnostics::average::mean;
use crate::estimate::Part;
use crate::math::Rng;
use crate::methods::dpis::Evaluation;

const DRAWS: usize = 256;

pub(super) struct Pilot {
    /// For each part of the numerator, the relative variance of one draw from `q1` and from `q2`.
    above: Vec<[f64; 2]>,
    /// The same for the denominator.
    below: [f64; 2],
    /// Says which proposal misses part of its integrand, if one does.
    pub gap: Option<&'static str>,
}

/// One proposal's draws, weighed by itself and then by another.
type Crossed = Vec<(Evaluation, Evaluation)>;

impl Pilot {
    pub fn new<P>(problem: &Problem<'_, P>, posterior: &dyn Proposal<P>, rng: &mut Rng) -> Self {
        let cross = |points: &[P], own, other| -> Crossed {
            let [own, other] = [own, other].map(|proposal| problem.weigh(proposal, points, true));
            own.into_iter().zip(other).collect()
        };
        let posterior_points = posterior.draw_many(DRAWS, rng);
        let mut pilot = Self { above: Vec::new(), below: [f64::INFINITY, 1.0], gap: None };
        for (index, &(part, target_aware)) in problem.numerators.iter().enumerate() {
            let from_target_aware =
                cross(&target_aware.draw_many(DRAWS, rng), target_aware, posterior);
            let from_posterior = cross(&posterior_points, posterior, target_aware);
            if has_gap(&from_posterior, Some(part)) {
                pilot.gap = Some("the numerator's proposal misses points where f is not zero");
            } else if has_gap(&from_target_aware, None) {
                pilot.gap = Some("the denominator's proposal misses part of the density");
            }
            pilot.above.push(variances(&from_target_aware, Some(part)));
            if index == 0 && problem.first_covers {
                let [own, other] = variances(&from_posterior, None);
                pilot.below = [other, own];
            }
        }
        pilot
    }

    /// `α` for each part, and `β`: the paper's equations 44 and 45.
    pub fn best_shares(&self, counts: [usize; 3]) -> (Vec<f64>, f64) {
        let share_of_target_aware = |[target_aware, posterior]: [f64; 2], count: usize| {
            let count = count as f64;
            Some(count / (counts[2] as f64 * target_aware / posterior + count))
                .filter(|share| !share.is_nan())
        };
        let alphas =
            self.above.iter().zip(counts).map(|(&pair, count)| share_of_target_aware(pair, count));
        let beta = share_of_target_aware(self.below, counts[0]).unwrap_or(0.0);
        (alphas.map(|alpha| alpha.unwrap_or(1.0)).collect(), beta)
    }
}

fn log_size(draw: &Evaluation, part: Option<Part>) -> f64 {
    draw.log_weight + part.map_or(0.0, |part| part.of(draw.value).abs().ln())
}

/// Whether the other proposal has no density at a draw that counts.
fn has_gap(crossed: &Crossed, part: Option<Part>) -> bool {
    crossed
        .iter()
        .any(|(own, other)| log_size(own, part).is_finite() && other.log_weight == f64::INFINITY)
}

/// The variance of one term under the proposal that drew, and under the other, in one unit.
fn variances(crossed: &Crossed, part: Option<Part>) -> [f64; 2] {
    let log_unit = crossed.iter().map(|(own, _)| log_size(own, part)).fold(f64::MIN, f64::max);
    let term = |draw: &Evaluation| {
        let sign = part.map_or(1.0, |_| draw.value);
        Some((log_size(draw, part) - log_unit).exp().copysign(sign)).filter(|term| !term.is_nan())
    };
    let pairs =
        || crossed.iter().map(|(own, other)| [own, other].map(|draw| term(draw).unwrap_or(0.0)));
    let centre = mean(&pairs().map(|[own, _]| own).collect::<Vec<_>>());
    let own: Vec<f64> = pairs().map(|[own, _]| (own - centre).powi(2)).collect();
    // `own / other` turns these draws into the other proposal's, wherever the integrand is not zero.
    // The rest of its mass gives terms of zero.
    let seen = || pairs().filter(|&[own, other]| own != 0.0 && other != 0.0);
    let count = crossed.len() as f64;
    let mass = seen().map(|[own, other]| own / other).sum::<f64>() / count;
    let spread = seen().map(|[own, other]| own * (other - centre) * (1.0 - centre / other));
    [mean(&own), spread.sum::<f64>() / count + (1.0 - mass).max(0.0) * centre * centre]
}
