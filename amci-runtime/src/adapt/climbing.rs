//! Moves single points up an integrand, to find where its mass is.

use super::Integral;
use super::moves::{ACCEPTANCE, Density, FLIP};
use crate::math::{Rng, sorted_by};
use crate::proposal::{Frame, Particle};

/// The most steps in which a climber shrinks scores beyond this size.
const SHRINKING_STEPS: usize = 4;
const FAR_SCORE: f64 = 1.5;
/// After so many tries at other categories, a climber gets one more step to fit its numbers to them.
const TRIES_PER_STEP: usize = 8;
/// How many times the highest climbers are copied into other categories, and how many copies each gives.
const HOPS: usize = 2;
const COPIES: usize = 4;

/// Moves each particle alone up `density`, by random-walk steps whose size it learns as it goes.
/// Being Metropolis moves, they stop where the mass is, short of a spike that holds none.
pub(super) fn climb(
    integral: &Integral<'_>,
    density: Density<'_>,
    particles: &mut [Particle],
    steps: usize,
    rng: &mut Rng,
) {
    if particles.is_empty() {
        return;
    }
    let (dimension, frame) = (integral.dimension(), Frame::default());
    // A region can be thin in one number and long in another, so each has its own step. The last is
    // for moving them all.
    let mut sizes = vec![vec![(dimension as f64).sqrt().recip(); dimension + 1]; particles.len()];
    let mut heights = density(particles);
    for _ in 0..steps {
        let mut points = frame.points(particles);
        let picks = Vec::from_iter(
            particles.iter().map(|_| rng.below(dimension + dimension.div_ceil(3)).min(dimension)),
        );
        for (lane, point) in points.as_mut_slice().chunks_mut(dimension).enumerate() {
            let (pick, numbers) = (picks[lane], &particles[lane].numbers);
            let size = match numbers.get(pick) {
                Some(number) if number.categories > 0 => FLIP,
                _ => sizes[lane][pick] * rng.normal().exp(),
            };
            let rows = if pick < dimension { pick..pick + 1 } else { 0..dimension };
            rows.for_each(|row| point[row] += size * rng.normal());
        }
        let candidates = integral.probe(&points, &frame);
        if candidates.is_empty() {
            return;
        }
        for (lane, (height, candidate)) in
            density(&candidates).into_iter().zip(candidates).enumerate()
        {
            let is_taken = rng.uniform().ln() < height - heights[lane];
            let size = &mut sizes[lane][picks[lane]];
            *size = (*size * (2.0 * (f64::from(is_taken) - ACCEPTANCE)).exp()).min(2.0);
            if is_taken {
                (particles[lane], heights[lane]) = (candidate, height);
            }
        }
    }
}

/// Adds the tops that climbers reach with other categories. It makes at most `most` tries at those.
///
/// A combination may only be good with other numbers than a climber's. So copies of the highest are also
/// made to take another category, and to fit their numbers to that, as in iterated local search.
pub(super) fn recombine(
    integral: &Integral<'_>,
    climbers: &mut Vec<Particle>,
    most: usize,
    rng: &mut Rng,
) {
    let Some(Particle { numbers, .. }) = climbers.first() else { return };
    let frame = Frame(numbers.iter().map(|number| number.categories > 0).collect());
    let combinations: f64 = numbers.iter().map(|it| f64::from(it.categories.max(1))).product();
    let count = climbers.len();
    let tries = (most / (1 + HOPS) / count).min(combinations as usize - 1);
    let steps = tries / TRIES_PER_STEP;
    try_combinations(integral, &frame, climbers, tries, rng);
    ascend(integral, climbers, steps, rng);
    let can_fit_numbers = steps > 0 && frame.0.contains(&false);
    if !can_fit_numbers {
        return;
    }
    for _ in 0..HOPS {
        let highest = sorted_by(&*climbers, |it| -it.log_integrand());
        let parents = Vec::from_iter((0..count).map(|copy| highest[copy / COPIES].clone()));
        let mut copies = with_one_category_changed(integral, &frame, &parents, rng);
        fit_numbers(integral, &frame, &mut copies, steps, rng);
        copies.retain(|copy| copy.log_integrand().is_finite());
        try_combinations(integral, &frame, &mut copies, tries, rng);
        ascend(integral, &mut copies, steps, rng);
        climbers.append(&mut copies);
    }
}

/// Redraws many categories at a time, since good combinations can have nothing but bad ones between them.
fn try_combinations(
    integral: &Integral<'_>,
    frame: &Frame,
    climbers: &mut [Particle],
    tries: usize,
    rng: &mut Rng,
) {
    for _ in 0..tries {
        keep_higher(integral, frame, climbers, |point, climber| {
            let rate = rng.uniform();
            for (entry, number) in point.iter_mut().zip(&climber.numbers) {
                if number.categories > 0 && rng.uniform() < rate {
                    *entry = rng.uniform() * f64::from(number.categories);
                }
            }
        });
    }
}

fn with_one_category_changed(
    integral: &Integral<'_>,
    frame: &Frame,
    climbers: &[Particle],
    rng: &mut Rng,
) -> Vec<Particle> {
    let rows = Vec::from_iter((0..frame.0.len()).filter(|&row| frame.is_centred(row)));
    candidates(integral, frame, climbers, |point, climber| {
        let row = rows[rng.below(rows.len())];
        let count = climber.numbers[row].categories.max(2) as usize;
        point[row] = (point[row] + 1.0 + rng.below(count - 1) as f64) % count as f64;
    })
}

/// Climbs with the categories held, by steps of all sizes.
fn fit_numbers(
    integral: &Integral<'_>,
    frame: &Frame,
    climbers: &mut [Particle],
    steps: usize,
    rng: &mut Rng,
) {
    let rows = Vec::from_iter((0..frame.0.len()).filter(|&row| !frame.is_centred(row)));
    for _ in 0..steps {
        keep_higher(integral, frame, climbers, |point, _| {
            point[rows[rng.below(rows.len())]] += rng.normal().exp() * rng.normal();
        });
    }
}

/// Where `change` takes each climber's point, or nothing if that is over the budget.
fn candidates(
    integral: &Integral<'_>,
    frame: &Frame,
    climbers: &[Particle],
    mut change: impl FnMut(&mut [f64], &Particle),
) -> Vec<Particle> {
    if climbers.is_empty() {
        return Vec::new();
    }
    let mut points = frame.points(climbers);
    let each = points.as_mut_slice().chunks_mut(integral.dimension()).zip(climbers);
    each.for_each(|(point, climber)| change(point, climber));
    integral.probe(&points, frame)
}

/// Moves each climber that `change` takes higher, or nearer to an event that it is outside of.
fn keep_higher(
    integral: &Integral<'_>,
    frame: &Frame,
    climbers: &mut [Particle],
    change: impl FnMut(&mut [f64], &Particle),
) {
    let height = |it: &Particle| (it.log_integrand(), it.margin);
    let candidates = candidates(integral, frame, climbers, change);
    for (climber, candidate) in climbers.iter_mut().zip(candidates) {
        if height(&candidate) > height(climber) {
            *climber = candidate;
        }
    }
}

/// Climbs the integrand. A wide draw is far out in numbers that do not matter, and a random walk would be
/// slow to bring those in. So each of its first steps tries shrinking one of them.
pub(super) fn ascend(
    integral: &Integral<'_>,
    climbers: &mut [Particle],
    steps: usize,
    rng: &mut Rng,
) {
    let shrinking = SHRINKING_STEPS.min(steps * 2 / 3);
    for _ in 0..shrinking {
        keep_higher(integral, &Frame::default(), climbers, |point, _| {
            let mut far = Vec::from_iter(point.iter_mut().filter(|it| it.abs() > FAR_SCORE));
            if !far.is_empty() {
                let pick = rng.below(far.len());
                *far[pick] *= rng.uniform();
            }
        });
    }
    let density = |all: &[Particle]| all.iter().map(Particle::log_integrand).collect();
    climb(integral, &density, climbers, steps - shrinking, rng);
}
