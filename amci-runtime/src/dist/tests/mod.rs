//! The laws that every distribution obeys. A new one needs a line in `families`.

mod edges;
mod families;
mod parameters;
mod vectors;

use std::fmt::Debug;

use super::truncated::Scalar;
use super::*;

const INFINITY: f64 = f64::INFINITY;
const DRAWS: usize = 20_000;

#[track_caller]
fn assert_close(actual: f64, expected: f64, tolerance: f64, what: impl Debug) {
    // A huge log carries rounding error in proportion to its size.
    let is_close = (actual - expected).abs() <= tolerance + 1e-13 * expected.abs();
    assert!(
        actual == expected || (is_close && expected.is_finite()),
        "{actual} is not {expected}: {what:?}"
    );
}

fn log_density_at<D: Distribution>(distribution: &D, number: f64) -> f64 {
    distribution.log_density(&D::Value::from_numbers(&[number]))
}

/// Checks the log density at one value against a figure found elsewhere, and then the laws: for
/// the distribution itself, and for cuts of it to each tail and to a narrow range.
#[track_caller]
fn law<D: Distribution<Value: Scalar> + Copy + Debug>(
    distribution: D,
    value: f64,
    log_density: f64,
) {
    assert_close(log_density_at(&distribution, value), log_density, 1e-9, distribution);
    let draws = obeys_laws(&distribution, DRAWS);
    let at = |share: f64| D::Value::from_numbers(&[draws[(share * DRAWS as f64) as usize]]);
    let is_held = |share: f64| is_held(draws[(share * DRAWS as f64) as usize]);
    if is_held(0.01) {
        obeys_laws(&Truncated::new(distribution, ..=at(0.01)), 300);
    }
    if is_held(0.99) {
        obeys_laws(&Truncated::new(distribution, at(0.99)..), 300);
    }
    if is_held(0.6) && is_held(0.9) {
        obeys_laws(&Truncated::new(distribution, at(0.6)..=at(0.61)), 300);
        obeys_laws(&Truncated::new(distribution, at(0.6)..=at(0.9)), 300);
    }
}

/// Whether a draw is its true value, and not the nearest one that an `f64` can hold.
fn is_held(draw: f64) -> bool {
    draw == 0.0 || ((1e-300..1e300).contains(&draw.abs()) && draw != 1f64.next_down())
}

/// Returns the sorted draws that it tested.
#[track_caller]
fn obeys_laws<D: Distribution + Debug>(distribution: &D, count: usize) -> Vec<f64> {
    assert_eq!(distribution.check(), Ok(()), "{distribution:?}");
    let support = distribution.support(&[]);
    let mut rng = Rng::new(1);
    let mut draws: Vec<f64> =
        (0..count).map(|_| distribution.draw(&mut rng).to_numbers().as_ref()[0]).collect();
    draws.sort_by(f64::total_cmp);
    for &draw in &draws {
        assert!((support.lower..=support.upper).contains(&draw), "{draw} from {distribution:?}");
        assert!(log_density_at(distribution, draw).is_finite(), "{draw} from {distribution:?}");
    }

    let integral = |lower, upper| mass::from_density(distribution, lower, upper);
    assert_close(integral(-INFINITY, INFINITY), 0.0, 1e-6, ("total", distribution));
    let cuts =
        [0.02, 0.2, 0.4, 0.5, 0.6, 0.8, 0.98].map(|share| draws[(share * count as f64) as usize]);
    for cut in cuts.into_iter().filter(|&cut| is_held(cut)) {
        for (lower, upper) in [(-INFINITY, cut), (cut, INFINITY), (cuts[3], cut)] {
            let (expected, what) = (integral(lower, upper), (lower, upper, distribution));
            assert_close(distribution.log_mass(lower, upper), expected, 1e-6, what);
        }
        let below = distribution.log_mass(-INFINITY, cut);
        if below < -1e-9 {
            // At the very top of a step, rounding could go either way.
            let found = distribution.quantile((below - 1e-7).exp());
            assert_close(
                distribution.log_mass(-INFINITY, found),
                below,
                2e-7,
                ("quantile", cut, distribution),
            );
        }
        // Kolmogorov's bound, which true draws break once in 100,000 runs.
        let share = draws.partition_point(|&draw| draw <= cut) as f64 / count as f64;
        let bound = 2.5 / (count as f64).sqrt();
        assert_close(share, integral(-INFINITY, cut).exp(), bound, ("draws", cut, distribution));
    }
    if support.domain != Domain::Categories && draws.iter().all(|&draw| is_held(draw)) {
        guesses_well(&support, &draws, distribution);
    }
    draws
}

/// A normal with the support's centre and spread, cut to its range, has about the draws' moments.
#[track_caller]
fn guesses_well(support: &Support, draws: &[f64], what: impl Debug) {
    let mut rng = Rng::new(2);
    let cell = f64::from(support.domain == Domain::Counts);
    let coordinates =
        draws.iter().map(|draw| support.bijector.coordinate(draw + cell * rng.uniform()));
    let (mean, sd) = moments(&coordinates.collect::<Vec<_>>());
    let (start, end) = support.coordinate_range();
    let guess = Truncated::new(Normal::new(support.centre, support.spread), start..end);
    assert_eq!(guess.check(), Ok(()), "{support:?} of {what:?}");
    let (guessed_mean, guessed_sd) =
        moments(&(0..500).map(|_| guess.draw(&mut rng)).collect::<Vec<_>>());
    assert!(
        (guessed_mean - mean).abs() < 1.2 * sd && (0.5..2.0).contains(&(guessed_sd / sd)),
        "guessed {guessed_mean} ± {guessed_sd} for {mean} ± {sd}: {what:?}"
    );
}

fn moments(numbers: &[f64]) -> (f64, f64) {
    let count = numbers.len() as f64;
    let mean = numbers[0] + numbers.iter().map(|number| number - numbers[0]).sum::<f64>() / count;
    (mean, (numbers.iter().map(|number| (number - mean).powi(2)).sum::<f64>() / count).sqrt())
}

/// Hides a distribution's formula for `log_mass`, as if a user had written it.
#[derive(Clone, Copy, Debug)]
struct Own<D>(D);

impl<D: Distribution> Distribution for Own<D> {
    type Value = D::Value;

    fn log_density(&self, value: &D::Value) -> f64 {
        self.0.log_density(value)
    }

    fn draw(&self, rng: &mut Rng) -> D::Value {
        self.0.draw(rng)
    }

    fn support(&self, earlier: &[f64]) -> Support {
        self.0.support(earlier)
    }
}
