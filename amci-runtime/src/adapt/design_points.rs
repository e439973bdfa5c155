//! Finds an event's design points: the likeliest place in each branch of it, just within its edge.
//!
//! Far out, the mass lies in a thin layer along that edge, and a random walk hardly moves in it. Sequential
//! quadratic programming follows the event's margin there, with the curvature that L-BFGS learns.

use std::ops::RangeInclusive;

use nalgebra::DVector;

use super::integral::even_scores;
use super::{Budget, Integral};
use crate::math::Rng;
use crate::proposal::{Particle, Points};

type Vector = DVector<f64>;

/// The most steps from one start, and the shares of a step that are tried in turn.
const MAX_STEPS: usize = 20;
const STEP_SHARES: [f64; 4] = [1.0, 0.3, 0.1, 0.03];
/// The longest step, in scores. A slope that the data made steep would otherwise throw a point far off.
const MAX_LENGTH: f64 = 4.0;
/// The change in a score from which a slope is taken.
const DIFFERENCE: f64 = 1e-4;

/// How many starts are spread over a widened prior, if any, and its width. Fewer would seldom part ways.
const STARTS: RangeInclusive<usize> = 4..=16;
const START_WIDTH: f64 = 2.5;
/// About the steps that one takes.
const USUAL_STEPS: usize = 8;

/// The highest point of the event that is reached from each start, until `evaluations` are spent.
///
/// The first starts are spread over a widened prior. Most lie outside the event, where the margin's slope
/// can lead to any of its branches. Those inside it, like the `stalled`, mostly lie in its widest one.
/// If `for_spread` is more, and pays for enough of the first kind, then that many evaluations are spent.
pub(super) fn design_points<'p>(
    integral: &Integral<'_>,
    stalled: impl Iterator<Item = &'p Particle>,
    [evaluations, for_spread]: [usize; 2],
    rng: &mut Rng,
) -> Vec<Particle> {
    let (dimension, most) = (integral.dimension(), evaluations.max(for_spread));
    let (count, evaluations) = match most / (USUAL_STEPS * (dimension + 1)) {
        count if count < *STARTS.start() => (0, evaluations),
        count => (count.min(*STARTS.end()), most),
    };
    let spread = even_scores(dimension, count, rng) * START_WIDTH;
    let stalled =
        stalled.map(|it| Vector::from_iterator(dimension, it.numbers.iter().map(|it| it.score)));
    let budget = Budget::new(evaluations.min(integral.budget.left()));
    let own = Integral::new(integral.space, integral.aim, &budget);
    let starts = spread.column_iter().map(|it| it.into_owned()).chain(stalled);
    let found = starts
        .take_while(|_| !budget.has_refused())
        .filter_map(|start| design_point(&own, start))
        .collect();
    integral.budget.spend(budget.spent());
    found
}

fn design_point(integral: &Integral<'_>, start: Vector) -> Option<Particle> {
    let mut here = Place::at(integral, start, 1.0)?;
    // With a shift, the integrand may lie outside the event instead.
    let start = here.particle.log_integrand();
    let side = if start.is_finite() { here.margin.signum() } else { -here.margin.signum() };
    here.margin *= side;
    let [mut rise, mut inward] = here.slopes(integral, side)?;
    let mut curvature = Curvature::default();
    let mut best: Option<Particle> = None;
    for _ in 0..MAX_STEPS {
        // The step ends where the margin is 1 / multiplier: one unit of log density inside the edge.
        let [free, pulled] = [&rise, &inward].map(|slope| curvature.solve(slope));
        let (reached, gain) = (here.margin + inward.dot(&free), inward.dot(&pulled));
        let multiplier = ((reached * reached + 4.0 * gain).sqrt() - reached) / (2.0 * gain);
        let (step, slope) = (free + pulled * multiplier, &rise + &inward * multiplier);
        let promise = step.dot(&slope);
        if !promise.is_finite() || (here.margin > 0.0 && promise < 1.0) {
            break;
        }
        let step = &step / (step.norm() / MAX_LENGTH).max(1.0);
        let merit =
            |it: &Place| it.particle.log_joint + 2.0 * (multiplier * it.margin - 1.0).min(0.0);
        let tried = |&share| Place::at(integral, &here.point + &step * share, side);
        let Some(next) = STEP_SHARES.iter().filter_map(tried).find(|it| merit(it) > merit(&here))
        else {
            break;
        };
        if next.particle.log_integrand() > best.as_ref().map_or(start, Particle::log_integrand) {
            best = Some(next.particle.clone());
        }
        let Some(slopes) = next.slopes(integral, side) else { break };
        [rise, inward] = slopes;
        curvature.learn(&next.point - &here.point, slope - &rise - &inward * multiplier);
        here = next;
    }
    best
}

/// A point with its margin, which is positive on the side of the edge where the integrand is.
struct Place {
    point: Vector,
    particle: Particle,
    margin: f64,
}

impl Place {
    /// Nothing if the point has no density or no margin, or is over the budget.
    fn at(integral: &Integral<'_>, point: Vector, side: f64) -> Option<Self> {
        let points = Points::from_column_slice(point.len(), 1, point.as_slice());
        let (particle, margin) = integral.probe_margins(&points).pop()?;
        let is_usable = particle.log_joint.is_finite() && margin.is_finite();
        is_usable.then_some(Self { point, particle, margin: side * margin })
    }

    /// The gradients of the log density and of the margin.
    fn slopes(&self, integral: &Integral<'_>, side: f64) -> Option<[Vector; 2]> {
        let size = self.point.len();
        let nudged = |row, column| self.point[row] + DIFFERENCE * f64::from(row == column);
        let near = integral.probe_margins(&Points::from_fn(size, size, nudged));
        let changes = near.iter().map(|(particle, margin)| {
            (particle.log_joint - self.particle.log_joint, side * margin - self.margin)
        });
        let (rise, inward): (Vec<f64>, Vec<f64>) = changes.unzip();
        (!near.is_empty()).then(|| [rise, inward].map(|it| Vector::from_vec(it) / DIFFERENCE))
    }
}

/// An inverse Hessian, kept as the steps so far and the falls in the gradient over them. Along
/// directions that no step has explored it is the prior's, which is 1.
#[derive(Default)]
struct Curvature {
    pairs: Vec<[Vector; 2]>,
}

impl Curvature {
    fn learn(&mut self, step: Vector, fall: Vector) {
        if step.dot(&fall) > 0.0 {
            self.pairs.push([step, fall]);
        }
    }

    /// The step that a quadratic with this slope would take to its top.
    fn solve(&self, slope: &Vector) -> Vector {
        let (mut way, mut shares) = (slope.clone(), Vec::new());
        for [step, fall] in self.pairs.iter().rev() {
            let share = step.dot(&way) / step.dot(fall);
            way -= fall * share;
            shares.push(share);
        }
        for ([step, fall], share) in self.pairs.iter().zip(shares.into_iter().rev()) {
            way += step * (share - fall.dot(&way) / step.dot(fall));
        }
        way
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::adapt::Aim;
    use crate::model::Lane;
    use crate::prelude::*;
    use crate::proposal::{Frame, Space};

    model! {
        /// The data leave a narrow ridge, which crosses the event's edge at a slant.
        Slant {
            prior { x[i in 0..3] ~ Normal(0, 1); }
            likelihood { y ~ Normal(x[0] - x[1], 0.05); }
            target fails { x[0] + x[1] + x[2] > 18.0 }
            target holds { x[0] + x[1] + x[2] < 18.0 }
        }
    }

    #[test]
    fn a_few_dozen_evaluations_reach_the_design_point_from_either_side_of_an_event() {
        let (program, query) = (Slant::program(), Slant { y: 0.0 }.record());
        let space = Space::new(&program, &query);
        for target in [0, 1] {
            let size = |lane: &Lane| (lane.output(0) - target as f64).abs();
            let budget = Budget::unlimited();
            let integral = Integral::new(&space, Some(Aim { target, size: &size }), &budget);
            let points = Points::from_column_slice(3, 2, &[6.0, 6.0, 6.0001, 15.0, 12.0, -4.0]);
            let [top, start] = &integral.probe(&points, &Frame::default())[..] else { panic!() };
            let point = Frame::default().points(std::slice::from_ref(start)).column(0).into_owned();
            let found = design_point(&integral, point).unwrap();
            let shortfall = top.log_integrand() - found.log_integrand();
            assert!((0.0..3.0).contains(&shortfall), "{shortfall}");
            assert!(budget.spent() <= 82);
        }
    }
}
