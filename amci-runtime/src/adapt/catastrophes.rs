//! Looks far out in the tails for a region where a target is huge, as the cost of a rare failure is.
//!
//! A point that lands there is usually far out in other ways too. Its integrand is then low, and a climber
//! would leave the region for the bulk. So the search goes by the target's value, as the cross-entropy method
//! does: each batch is drawn nearer the bulk, and the mean of those that stay in the region places the next.

use super::Integral;
use super::check::overshoot;
use crate::math::Rng;
use crate::proposal::{Frame, Particle, Points};

/// Steps of these lengths spread the first batch over about four standard deviations, and the rest over two.
const STEPS: (f64, f64) = (2.7, 1.2);
/// A value is huge if it is this many times any among the usual draws.
const HUGE: f64 = 100.0;
/// The later batches. Each has so many points, and so many more for each number that their mean must find.
const BATCHES: usize = 12;
const BATCH: (usize, usize) = (16, 4);

/// A likely point at which the target is huge, if any of `count` points far beyond `usual` finds such a value.
pub(super) fn search(
    integral: &Integral<'_>,
    usual: &[Particle],
    count: usize,
    rng: &mut Rng,
) -> Option<Particle> {
    let floor = usual.iter().map(|it| it.log_value).reduce(f64::max)? + HUGE.ln();
    let frame = Frame::default();
    let huge_among = |points: &Points| {
        let mut particles = integral.probe(points, &frame);
        particles.retain(|it| it.log_value > floor && it.log_integrand().is_finite());
        particles
    };
    let higher = |one: Particle, other: Particle| {
        if other.log_integrand() > one.log_integrand() { other } else { one }
    };
    let known = frame.points(usual);
    let mut best =
        huge_among(&overshoot(&known, count, STEPS.0, rng)).into_iter().reduce(higher)?;
    let (bulk, mut mean) = (known.column_mean(), frame.points(&[&best]).column_mean());
    for _ in 0..BATCHES {
        let mut points = overshoot(&known, count.min(BATCH.0 + BATCH.1 * mean.len()), STEPS.1, rng);
        for mut point in points.column_iter_mut() {
            point += (&mean - &bulk) * (0.5 + 0.5 * rng.uniform());
        }
        // The mean is likelier than any one point, if the region holds it.
        points.set_column(0, &mean);
        let inside = huge_among(&points);
        if !inside.is_empty() {
            mean = frame.points(&inside).column_mean();
        }
        best = inside.into_iter().fold(best, higher);
    }
    Some(best)
}
