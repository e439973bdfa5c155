//! Inverts a distribution's `log_mass`.

use super::{Distribution, Domain, Flat, Support};

const NEWTON_STEPS: usize = 16;
/// Logs of probabilities that differ by less than this are equal but for rounding.
const TIE: f64 = 1e-12;

pub(super) fn from_mass<D: Distribution + ?Sized>(distribution: &D, share: f64) -> f64 {
    if D::Value::LEN != 1 || !(0.0..=1.0).contains(&share) || distribution.check().is_err() {
        return f64::NAN;
    }
    let support = distribution.support(&[]);
    match support.domain {
        _ if share == 0.0 => support.lower,
        _ if share == 1.0 => support.upper,
        Domain::Continuous => real(distribution, Side::of(share), support),
        Domain::Counts | Domain::Categories => count(distribution, Side::of(share), support),
        Domain::Point => support.lower,
    }
}

/// The value of a continuous distribution that is as far out as this standard normal score.
pub(super) fn at_score<D: Distribution + ?Sized>(distribution: &D, score: f64) -> f64 {
    let side =
        Side { sign: -score.signum(), log_tail: super::tails::Tails::normal(score.abs()).above };
    real(distribution, side, distribution.support(&[]))
}

/// The smaller tail. Working from the nearer end keeps the precision of both.
#[derive(Clone, Copy)]
struct Side {
    /// 1 for the lower tail, and −1 for the upper one.
    sign: f64,
    log_tail: f64,
}

impl Side {
    fn of(share: f64) -> Self {
        if share <= 0.5 {
            Self { sign: 1.0, log_tail: share.ln() }
        } else {
            Self { sign: -1.0, log_tail: (1.0 - share).ln() }
        }
    }
}

/// Newton's method inside a shrinking bracket.
fn real<D: Distribution + ?Sized>(
    distribution: &D,
    Side { sign, log_tail: goal }: Side,
    support: Support,
) -> f64 {
    let (mut low, mut high) = (support.lower.max(f64::MIN), support.upper.min(f64::MAX));
    let mut value = support.bijector.value(support.coordinate_at(0.0)).0;
    for step in 0.. {
        if step > NEWTON_STEPS || !(low < value && value < high) {
            value = halfway(low, high);
        }
        if value <= low || value >= high {
            return if low > support.lower { low } else { high };
        }
        let (from, to) =
            if sign > 0.0 { (f64::NEG_INFINITY, value) } else { (value, f64::INFINITY) };
        let log_tail = distribution.log_mass(from, to);
        let excess = sign * (log_tail - goal);
        let next = value
            - excess
                * (log_tail - distribution.log_density(&D::Value::from_numbers(&[value]))).exp();
        if excess.abs() < 1e-10 || (next == value && excess.abs() < 1e-3) {
            return if low < next && next < high { next } else { value };
        }
        // A mass that cannot be computed is far out, on one side of the bulk or the other.
        let is_low = if excess.is_nan() {
            support.bijector.coordinate(value) < support.centre
        } else {
            excess < 0.0
        };
        *(if is_low { &mut low } else { &mut high }) = value;
        value = next;
    }
    value
}

/// Growing steps, and then bisection.
fn count<D: Distribution + ?Sized>(
    distribution: &D,
    Side { sign, log_tail: goal }: Side,
    support: Support,
) -> f64 {
    let (mut low, mut high) = (support.lower as u64, support.upper as u64);
    let (centre, log_slope) = support.bijector.value(support.centre);
    let mut count = (centre as u64).clamp(low, high);
    let mut stride = ((support.spread * log_slope.exp()) as u64).max(1);
    while low < high {
        let is_enough = match sign > 0.0 {
            true => distribution.log_mass(f64::NEG_INFINITY, count as f64) >= goal - TIE,
            false => distribution.log_mass(count as f64 + 1.0, f64::INFINITY) <= goal + TIE,
        };
        (low, high) =
            if is_enough { (low, count) } else { (count.saturating_add(1).min(high), high) };
        let reach = stride.min((high - low) / 2);
        count = if is_enough { high.saturating_sub(reach.max(1)).max(low) } else { low + reach };
        stride = stride.saturating_mul(2);
    }
    low as f64
}

/// The value with as many `f64`s between it and `low` as between it and `high`.
fn halfway(low: f64, high: f64) -> f64 {
    let rank = |value: f64| value.abs().to_bits() as i64 * value.signum() as i64;
    let middle = rank(low).midpoint(rank(high));
    f64::from_bits(middle.unsigned_abs()).copysign(middle as f64)
}
