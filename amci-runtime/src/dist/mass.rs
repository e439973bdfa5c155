//! The probability of a range of values, as a log.

use super::quadrature::Integral;
use super::special::ln_1m_exp;
use super::tails::Tails;
use super::{Bijector, Distribution, Domain, Flat, Support};
use crate::math::ln_sum_exp;

/// Counts this near the bulk are summed one by one. Beyond them, probabilities must vary smoothly.
const EXACT_COUNTS: f64 = 4096.0;
/// A term whose log is this far below the sum's changes nothing.
const NEGLIGIBLE: f64 = 45.0;

/// From the tails of a continuous distribution.
#[inline]
pub(super) fn from_tails(
    distribution: &impl Distribution,
    lower: f64,
    upper: f64,
    tails: impl Fn(f64) -> Tails,
) -> f64 {
    difference(lower, upper, tails).unwrap_or_else(|| from_density(distribution, lower, upper))
}

/// From the tails of a distribution of counts. `tails` is asked only about counts from 1.
#[inline]
pub(super) fn from_count_tails(
    distribution: &impl Distribution,
    lower: f64,
    upper: f64,
    tails: impl Fn(f64) -> Tails,
) -> f64 {
    let tails = |count| if count < 1.0 { Tails::ALL_ABOVE } else { tails(count) };
    difference(lower.ceil(), upper.floor() + 1.0, tails)
        .unwrap_or_else(|| from_density(distribution, lower, upper))
}

/// The smaller tail that holds the range, less its part beyond it, unless that loses precision.
#[inline]
fn difference(start: f64, end: f64, tails: impl Fn(f64) -> Tails) -> Option<f64> {
    if start >= end {
        return Some(f64::NEG_INFINITY);
    }
    let start = if start == f64::NEG_INFINITY { Tails::ALL_ABOVE } else { tails(start) };
    let end = if end == f64::INFINITY { Tails::ALL_BELOW } else { tails(end) };
    let (whole, beyond) =
        if start.above < end.below { (start.above, end.above) } else { (end.below, start.below) };
    if beyond == f64::NEG_INFINITY && !whole.is_nan() {
        return Some(whole);
    }
    (beyond - whole < -1e-4).then(|| whole + ln_1m_exp(beyond - whole))
}

/// By summing or integrating the density.
pub(super) fn from_density<D: Distribution + ?Sized>(
    distribution: &D,
    lower: f64,
    upper: f64,
) -> f64 {
    if D::Value::LEN != 1 || lower.is_nan() || upper.is_nan() {
        return f64::NAN;
    }
    let log_density = |number| distribution.log_density(&D::Value::from_numbers(&[number]));
    let support = distribution.support(&[]);
    let (lower, upper) = (lower.max(support.lower), upper.min(support.upper));
    match support.domain {
        _ if lower > upper => f64::NEG_INFINITY,
        Domain::Point => 0.0,
        Domain::Continuous => integrate(&log_density, Support { lower, upper, ..support }),
        Domain::Counts | Domain::Categories => {
            sum(&log_density, Support { lower: lower.ceil(), upper: upper.floor(), ..support })
        }
    }
}

fn integrate(log_density: &dyn Fn(f64) -> f64, range: Support) -> f64 {
    let Support { bijector, lower, upper, centre, spread, .. } = range;
    if lower >= upper {
        return f64::NEG_INFINITY;
    }
    let (start, end) = (bijector.coordinate(lower), bijector.coordinate(upper));
    if bijector != Bijector::Linear && end - start < 1e-3 {
        // A curved bijector would round away the width of so narrow a range.
        let (centre, log_slope) = bijector.value(centre.max(start).min(end));
        let spread = spread * log_slope.exp();
        return integrate(
            log_density,
            Support { bijector: Bijector::Linear, centre, spread, ..range },
        );
    }
    let log_integrand = |coordinate| {
        let (value, log_slope) = bijector.value(coordinate);
        log_density(value.max(lower).min(upper)) + log_slope
    };
    // Past what an `f64` can hold, densities follow a power law: a straight line in these terms.
    let (first, last) = representable(bijector);
    let extended = |coordinate: f64| {
        let held = coordinate.max(first).min(last);
        let log = log_integrand(held);
        if held == coordinate || !log.is_finite() {
            return log;
        }
        let inner = log_integrand(held + (held - coordinate).signum());
        log + (log - inner) * (coordinate - held).abs()
    };
    Integral::log_of(&extended, start, end, centre, spread)
}

/// The coordinates between which values keep enough digits to tell them from the bijector's ends.
fn representable(bijector: Bijector) -> (f64, f64) {
    const HUGE: f64 = 1e300;
    let margin = |end: f64| (1e-10 * end.abs()).max(1.0 / HUGE);
    let (first, last) = match bijector {
        Bijector::Linear => return (f64::NEG_INFINITY, f64::INFINITY),
        Bijector::Asinh { .. } => (-HUGE, HUGE),
        Bijector::Log { origin } => (origin + margin(origin), HUGE),
        Bijector::Logit { start, end } => (start + margin(start), end - margin(end)),
    };
    (bijector.coordinate(first).max(-HUGE.ln()), bijector.coordinate(last).min(HUGE.ln()))
}

fn sum(log_probability: &dyn Fn(f64) -> f64, range: Support) -> f64 {
    let Support { bijector, lower, upper, centre, spread, .. } = range;
    if lower > upper {
        return f64::NEG_INFINITY;
    }
    let bulk = bijector.value(centre).0.floor().max(lower).min(upper);
    let reach = if range.domain == Domain::Categories { f64::INFINITY } else { EXACT_COUNTS };
    let mut total = log_probability(bulk);
    for (direction, end) in [(-1.0, lower), (1.0, upper)] {
        let surely_past = bijector.value(centre + 8.0 * direction * spread).0;
        let (mut distance, mut negligible_run) = (0.0, 0);
        let length = (end - bulk).abs();
        while distance < length.min(reach) && negligible_run < 16 {
            distance += 1.0;
            let count = bulk + direction * distance;
            let log = log_probability(count);
            total = ln_sum_exp(&[total, log]);
            let is_past = direction * (count - surely_past) > 0.0;
            negligible_run =
                if is_past && log < total - NEGLIGIBLE { negligible_run + 1 } else { 0 };
        }
        if distance < length && negligible_run < 16 {
            let next = bulk + direction * (distance + 1.0);
            let rest = Support { lower: next.min(end), upper: next.max(end), ..range };
            total = ln_sum_exp(&[total, sum_smooth(log_probability, rest)]);
        }
    }
    total
}

/// A sum is the integral of its terms joined by straight lines, plus half of each end term.
fn sum_smooth(log_probability: &dyn Fn(f64) -> f64, range: Support) -> f64 {
    let joined = |number: f64| {
        if number >= u64::MAX as f64 {
            return f64::NEG_INFINITY;
        }
        let (count, share) = (number.floor(), number.fract());
        let left = (1.0 - share).ln() + log_probability(count);
        ln_sum_exp(&[left, share.ln() + log_probability((count + 1.0).min(range.upper))])
    };
    let [first, last] = [range.lower, range.upper].map(|end| joined(end) - std::f64::consts::LN_2);
    ln_sum_exp(&[integrate(&joined, range), first, last])
}
