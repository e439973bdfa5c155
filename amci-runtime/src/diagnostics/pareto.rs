//! The tail of importance weights, as in Vehtari, Simpson, Gelman, Yao and Gabry (2024).

use fearless_simd::Simd;
use fearless_simd::prelude::*;

use crate::math::vector::{LANES, Wide, ln, load, vectorised};

/// With fewer tail weights than this there is nothing to fit.
const MIN_TAIL: usize = 5;
/// Below this index, the weights have a finite variance.
const FINITE_VARIANCE: f64 = 0.5;
/// Above this one, no practical number of draws gives an error bar.
const MAX_K: f64 = 0.7;
/// From this many draws the index is sure enough to refuse any that means an infinite variance.
const SURE_OF_K: usize = 1 << 16;
/// The published prior on the index is worth this many tail weights, at [`FINITE_VARIANCE`].
const PRIOR_WEIGHT: f64 = 10.0;
/// Weights closer than this share are equal but for rounding.
const TIE: f64 = 1e-12;
/// A tail is followed out to the largest weight among this many times the draws.
const HORIZON: f64 = 1e4;

/// The fitted tail of some weights.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Tail {
    pub k: f64,
    /// The largest index that this many weights can bear.
    pub limit: f64,
    /// If its variance is infinite, what the tail would add to their sum beyond the largest one drawn,
    /// as a share of that sum. The index ignores scale, so this says whether it matters.
    pub unseen: f64,
}

/// How many of `count` weights make up the tail.
pub(super) fn tail_len(count: usize) -> usize {
    (count / 5).min(3 * count.isqrt())
}

impl Tail {
    /// The same, for weights that make up only this share of an integral.
    pub fn within(self, share: f64) -> Self {
        Self { unseen: self.unseen * share, ..self }
    }

    /// From the largest of `count` positive weights, in falling order. The last one is the threshold.
    pub(super) fn fit(largest: &[f64], count: usize, sum: f64) -> Option<Self> {
        let (&threshold, tail) = largest.split_last().filter(|(_, tail)| tail.len() >= MIN_TAIL)?;
        let limit = match count {
            SURE_OF_K.. => FINITE_VARIANCE,
            _ => (1.0 - (count as f64).log10().recip()).min(MAX_K),
        };
        let (least, most) = (TIE * threshold, tail[0] - threshold);
        if most <= least {
            return Some(Self { k: 0.0, limit, unseen: 0.0 });
        }
        let excess = |weight: &f64| ((weight - threshold).max(least) / most).max(1e-300);
        let excesses: Vec<f64> = tail.iter().rev().map(excess).collect();
        let (shape, len) = (generalised_pareto_shape(&excesses), excesses.len() as f64);
        let k = (len * shape + PRIOR_WEIGHT * FINITE_VARIANCE) / (len + PRIOR_WEIGHT);
        // The excess of rank `r` is `most × r^-k`. This sums what ranks below 1 have beyond `most`.
        let lightness = (1.0 - k).max(1e-3);
        let beyond = (1.0 - HORIZON.powf(-lightness)) / lightness - 1.0;
        Some(Self { k, limit, unseen: if k > FINITE_VARIANCE { beyond * most / sum } else { 0.0 } })
    }
}

/// Zhang and Stephens' (2009) estimate, from positive excesses in rising order.
fn generalised_pareto_shape(excesses: &[f64]) -> f64 {
    let count = excesses.len();
    let grid = 30 + count.isqrt();
    let rate_at = |point: usize| {
        let stretch = 1.0 - (grid as f64 / (point as f64 + 0.5)).sqrt();
        excesses[count - 1].recip() + stretch / (3.0 * excesses[(count + 2) / 4 - 1])
    };
    let rates: Vec<f64> = (0..grid).map(rate_at).collect();
    let shapes = vectorised!(simd => shapes_at(simd, &rates, excesses));
    let log_likelihood = |(rate, shape): (&f64, f64)| {
        (count as f64 * ((-rate / shape).ln() - shape - 1.0)).max(f64::MIN)
    };
    let mut weights: Vec<f64> = rates.iter().zip(shapes).map(log_likelihood).collect();
    crate::math::normalise_logs(&mut weights);
    let rate: f64 = weights.iter().zip(&rates).map(|(weight, rate)| weight * rate).sum();
    excesses.iter().map(|excess| (-rate * excess).ln_1p()).sum::<f64>() / count as f64
}

/// The likeliest shape at each rate.
#[inline(always)]
fn shapes_at<S: Simd>(simd: S, rates: &[f64], excesses: &[f64]) -> Vec<f64> {
    let mut shapes = Vec::with_capacity(rates.len() + LANES);
    for start in (0..rates.len()).step_by(LANES) {
        let (rate, mut sum) = (load(simd, rates, start), Wide::splat(simd, 0.0));
        for &excess in excesses {
            sum += ln(rate.mul_add(-excess, 1.0));
        }
        shapes.extend_from_slice((sum / excesses.len() as f64).as_slice());
    }
    shapes
}
