//! The tail index of importance weights.

/// With fewer tail weights than this there is nothing to fit.
const MIN_TAIL: usize = 5;
/// Below this index, the weights have a finite variance.
pub(crate) const FINITE_VARIANCE: f64 = 0.5;

/// How many of `count` weights make up the tail.
pub(super) fn tail_len(count: usize) -> usize {
    (count / 5).min(3 * count.isqrt())
}

/// The tail index `k` of positive weights, from the largest of them in falling order. The last one
/// is the threshold.
///
/// The usual generalised Pareto fit ignores scale, so it can find a heavy tail in weights that
/// differ in the sixth digit. Hill's estimate looks at ratios, and is near 0 for those, but is too
/// high for weights that vary widely with a light tail. A truly heavy tail makes both large, so
/// the smaller is reported.
pub(super) fn pareto_k(largest: &[f64]) -> Option<f64> {
    let (&threshold, tail) = largest.split_last().filter(|(_, tail)| tail.len() >= MIN_TAIL)?;
    let hill =
        tail.iter().map(|weight| weight.ln() - threshold.ln()).sum::<f64>() / tail.len() as f64;
    if hill < FINITE_VARIANCE {
        return Some(hill);
    }
    let excesses: Vec<f64> =
        tail.iter().rev().map(|weight| weight - threshold).filter(|&excess| excess > 0.0).collect();
    Some(generalised_pareto_shape(&excesses).min(hill))
}

/// Zhang and Stephens' (2009) estimate from excesses in rising order. NaN if there are too few.
fn generalised_pareto_shape(excesses: &[f64]) -> f64 {
    let count = excesses.len();
    if count < MIN_TAIL {
        return f64::NAN;
    }
    let shape_at = |rate: f64| {
        excesses.iter().map(|excess| (-rate * excess).ln_1p()).sum::<f64>() / count as f64
    };
    let grid = 20 + count.isqrt();
    let rate_at = |point: usize| {
        let stretch = 1.0 - (grid as f64 / (point as f64 + 0.5)).sqrt();
        excesses[count - 1].recip() + stretch / (3.0 * excesses[count / 4])
    };
    let log_likelihood = |point| {
        let (rate, shape) = (rate_at(point), shape_at(rate_at(point)));
        count as f64 * ((-rate / shape).ln() - shape - 1.0)
    };
    let mut weights: Vec<f64> = (0..grid).map(log_likelihood).collect();
    crate::math::normalise_logs(&mut weights);
    shape_at(weights.iter().enumerate().map(|(point, weight)| weight * rate_at(point)).sum())
}
