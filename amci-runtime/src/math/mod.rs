//! Numerical building blocks that know nothing of models.

mod interval;
pub(crate) mod parallel;
mod points;
mod rng;
pub(crate) mod rough;
pub(crate) mod vector;

pub use interval::Interval;
pub(crate) use points::{MAX_SOBOL_POINTS, PointSet};
pub use rng::Rng;
pub(crate) use rng::mix_seed;

pub(crate) const LN_SQRT_2PI: f64 = 0.918_938_533_204_672_7;

/// The value below which `share` of `sorted` lies. NaN if there are no values.
pub(crate) fn quantile(sorted: &[f64], share: f64) -> f64 {
    let rank = (share * sorted.len() as f64) as usize;
    sorted.get(rank).or(sorted.last()).copied().unwrap_or(f64::NAN)
}

/// The finite ones among `values`, in rising order.
pub(crate) fn sorted(values: impl IntoIterator<Item = f64>) -> Vec<f64> {
    let mut values: Vec<f64> = values.into_iter().filter(|value| value.is_finite()).collect();
    values.sort_unstable_by(f64::total_cmp);
    values
}

/// `items` by rising `key`, with ties in the order that they came. Items of every type share one sort,
/// since each instance of it is slow to compile.
pub(crate) fn sorted_by<T>(items: impl IntoIterator<Item = T>, key: impl Fn(&T) -> f64) -> Vec<T> {
    let mut items = Vec::from_iter(items.into_iter().map(Some));
    let keys = items.iter().flatten().map(key).zip(0..).collect();
    ranked(keys).into_iter().filter_map(|(_, index)| items[index].take()).collect()
}

fn ranked(mut keys: Vec<(f64, usize)>) -> Vec<(f64, usize)> {
    keys.sort_by(|a, b| a.0.total_cmp(&b.0));
    keys
}

/// A robust standard deviation of `values`, or failing that their size, or 1.
pub(crate) fn unit_of(values: impl IntoIterator<Item = f64>) -> f64 {
    let values = sorted(values);
    let [low, middle, high] = [0.16, 0.5, 0.84].map(|share| quantile(&values, share));
    [0.5 * (high - low), middle.abs()].into_iter().find(|unit| unit.is_normal()).unwrap_or(1.0)
}

/// `ln Σ eˣ`, which is −∞ for an empty sum.
#[inline]
pub(crate) fn ln_sum_exp(logs: &[f64]) -> f64 {
    let peak = logs.iter().fold(f64::NEG_INFINITY, |peak, &log| peak.max(log));
    if peak.is_infinite() {
        return logs.iter().copied().find(|log| log.is_nan()).unwrap_or(peak);
    }
    // The peak's own term is 1, and one that is this far below it is lost in rounding.
    let term = |gap: f64| if gap == 0.0 || gap < -40.0 { f64::from(gap == 0.0) } else { gap.exp() };
    peak + logs.iter().map(|log| term(log - peak)).sum::<f64>().ln()
}

/// The log density of a mixture at some points, given each component's log density at them.
pub(crate) fn ln_mixture(shares: &[f64], logs: impl Iterator<Item = Vec<f64>>) -> Vec<f64> {
    let logs: Vec<Vec<f64>> = logs.collect();
    let at = |point: usize| {
        let terms = logs.iter().zip(shares).map(|(own, share)| own[point] + share.ln());
        ln_sum_exp(&Vec::from_iter(terms))
    };
    (0..logs[0].len()).map(at).collect()
}

/// Turns log weights into weights that sum to 1, and returns the log of their old sum.
/// If every weight is zero, they stay zero.
pub(crate) fn normalise_logs(weights: &mut [f64]) -> f64 {
    let largest = weights.iter().copied().fold(f64::NEG_INFINITY, f64::max);
    if !largest.is_finite() {
        weights.fill(0.0);
        return f64::NEG_INFINITY;
    }
    weights.iter_mut().for_each(|weight| *weight = (*weight - largest).exp());
    let total: f64 = weights.iter().sum();
    weights.iter_mut().for_each(|weight| *weight /= total);
    largest + total.ln()
}

/// The index picked by a draw that is uniform between 0 and the sum of the probabilities.
#[inline]
pub(crate) fn pick(probabilities: &[f64], uniform: f64) -> usize {
    let mut below = 0.0;
    let passed = probabilities[..probabilities.len() - 1].iter().map(|probability| {
        below += probability;
        usize::from(below <= uniform)
    });
    passed.sum()
}

/// The standard normal distribution function.
#[inline]
pub(crate) fn normal_cdf(score: f64) -> f64 {
    0.5 * libm::erfc(-score * std::f64::consts::FRAC_1_SQRT_2)
}

/// A number with about four digits, for messages.
pub(crate) fn brief(number: f64) -> String {
    let rounded: f64 = format!("{number:.3e}").parse().unwrap_or(number);
    if rounded == 0.0 || (1e-3..1e6).contains(&rounded.abs()) {
        rounded.to_string()
    } else {
        format!("{rounded:e}")
    }
}
