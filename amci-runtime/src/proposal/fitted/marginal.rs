//! The density of one standardised residual: a log-spline, which can be skewed, jagged or cut off.

use fearless_simd::prelude::*;

use super::histogram::{Histogram, KNOTS, REACH, SPACING, knot, locate};
use crate::math::parallel;
use crate::math::vector::{LANES, ln, load, store, vectorised};

const GUIDES: usize = 256;
/// The rate of the exponential tails. A log-concave density of unit variance falls faster.
const TAIL_RATE: f64 = 0.7;
/// The share of the draws that has some residual in those tails, in any dimension.
const TAIL_SHARE: f64 = 0.1;

/// Its log is linear between evenly spaced knots, and beyond them.
#[derive(Clone, Debug)]
pub(crate) struct Marginal {
    log_heights: [f64; KNOTS],
    /// The probability below each knot.
    below: [f64; KNOTS],
    /// The factors in the [`Inverse`] of the stretch after each knot.
    slopes: [[f64; 2]; KNOTS],
    /// For each equal range of probability, how many knots lie below its start.
    guide: [u8; GUIDES],
}

/// A quantile as `offset + factor × ln(argument)`, so that many can share one vector logarithm.
struct Inverse {
    argument: f64,
    factor: f64,
    offset: f64,
}

impl Marginal {
    /// A standard normal with heavier tails, as one of `dimension` residuals.
    pub fn normal(dimension: usize) -> Self {
        Self::from_masses(Histogram::normal(), dimension)
    }

    /// One for each residual, from weights that sum to 1 and are worth `ess` equal ones. Each departs from a
    /// normal, or from the shape that the others share, only as far as that many can show.
    ///
    /// The elements of an array often have one shape. Alone, each would be slow to learn it, and their
    /// misfits would multiply.
    pub fn fit_all(histograms: &[Histogram], ess: f64) -> Vec<Self> {
        let (normal, dimension) = (Histogram::normal(), histograms.len());
        let total = histograms.iter().fold(Histogram::EMPTY, Histogram::merge);
        parallel::map(histograms, |own| {
            let others = (dimension > 1).then(|| {
                let count = (dimension - 1) as f64;
                total.mean_without(own, count).shrunk_to(&normal, count * ess)
            });
            let is_nearer =
                |others: &&Histogram| own.misfit(others, ess) < own.misfit(&normal, ess);
            let guess = others.as_ref().filter(is_nearer).unwrap_or(&normal);
            Self::from_masses(own.shrunk_to(guess, ess), dimension)
        })
    }

    fn from_masses(Histogram(masses): Histogram, dimension: usize) -> Self {
        let tail_height = 0.5 * TAIL_RATE * TAIL_SHARE / dimension as f64;
        let heights: [f64; KNOTS] = std::array::from_fn(|index| {
            masses[index] / SPACING + tail_height * (-TAIL_RATE * knot(index).abs()).exp()
        });
        let log_heights = heights.map(f64::ln);
        let (mut below, mut slopes) = ([heights[0] / TAIL_RATE; KNOTS], [[0.0; 2]; KNOTS]);
        for index in 0..KNOTS - 1 {
            let rise = log_heights[index + 1] - log_heights[index];
            let mean = if rise == 0.0 { 1.0 } else { rise.exp_m1() / rise };
            below[index + 1] = below[index] + SPACING * heights[index] * mean;
            if rise.abs() > 1e-7 {
                slopes[index] = [rise / (SPACING * heights[index]), SPACING / rise];
            }
        }
        let total = below[KNOTS - 1] + heights[KNOTS - 1] / TAIL_RATE;
        let log_total = total.ln();
        let below = below.map(|mass| mass / total);
        let mut passed = 0;
        let guide = std::array::from_fn(|range| {
            passed +=
                below[passed..].iter().take_while(|&&it| it < range as f64 / GUIDES as f64).count();
            passed as u8
        });
        Self {
            guide,
            log_heights: log_heights.map(|log_height| log_height - log_total),
            below,
            slopes: slopes.map(|[growth, factor]| [growth * total, factor]),
        }
    }

    #[inline]
    pub fn log_density(&self, residual: f64) -> f64 {
        let inside = residual.clamp(-REACH, REACH);
        let (index, fraction) = locate(inside);
        let (start, end) = (self.log_heights[index], self.log_heights[index + 1]);
        start + fraction * (end - start) - TAIL_RATE * (residual - inside).abs()
    }

    /// Replaces each probability by the residual that has so much below it.
    pub fn quantiles(&self, uniforms: &mut [f64]) {
        vectorised!(simd => for own in uniforms.chunks_mut(LANES) {
            let [mut arguments, mut factors, mut offsets] = [[1.0; LANES]; 3];
            for (lane, &uniform) in own.iter().enumerate() {
                Inverse { argument: arguments[lane], factor: factors[lane], offset: offsets[lane] } =
                    self.inverse(uniform);
            }
            let logs = ln(load(simd, &arguments, 0));
            store(logs.mul_add(load(simd, &factors, 0), load(simd, &offsets, 0)), own, 0);
        });
    }

    #[inline(always)]
    fn inverse(&self, uniform: f64) -> Inverse {
        let first = usize::from(self.guide[(uniform * GUIDES as f64) as u8 as usize]);
        let tail = |argument, side: f64| Inverse {
            argument,
            factor: -side / TAIL_RATE,
            offset: side * REACH,
        };
        let index = match first + self.below[first..].iter().take_while(|&&it| it < uniform).count()
        {
            0 => return tail(uniform / self.below[0], -1.0),
            KNOTS => return tail((1.0 - uniform) / (1.0 - self.below[KNOTS - 1]), 1.0),
            after => after - 1,
        };
        let (mass, [growth, factor]) = (uniform - self.below[index], self.slopes[index]);
        let mut offset = knot(index);
        // A level stretch has no slopes.
        if factor == 0.0 {
            offset += SPACING * mass / (self.below[index + 1] - self.below[index]);
        }
        Inverse { argument: 1.0 + mass * growth, factor, offset }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::Rng;

    fn fitted(mut draw: impl FnMut(&mut Rng) -> f64) -> Marginal {
        let (mut rng, mut histogram) = (Rng::new(1), Histogram::EMPTY);
        (0..4000).for_each(|_| histogram.add(draw(&mut rng), 1.0 / 4000.0));
        Marginal::from_masses(histogram.shrunk_to(&Histogram::normal(), 4000.0), 100)
    }

    #[test]
    fn quantiles_follow_the_density_into_both_tails() {
        let marginal = fitted(|rng| -rng.uniform().ln() - 1.0);
        for uniform in [1e-9_f64, 1e-4, 0.01, 0.3, 0.5, 0.9, 0.9999, 1.0 - 1e-7] {
            let step = 1e-5 * uniform.min(1.0 - uniform);
            let mut residuals = [uniform - step, uniform, uniform + step];
            marginal.quantiles(&mut residuals);
            let (run, claimed) = (residuals[2] - residuals[0], marginal.log_density(residuals[1]));
            assert!(((2.0 * step / run).ln() - claimed).abs() < 1e-3, "{uniform}");
        }
    }

    #[test]
    fn it_learns_a_cliff_and_does_not_learn_noise() {
        let cliff = fitted(|rng| -rng.uniform().ln() - 1.0);
        assert!((cliff.log_density(0.0) + 1.0).abs() < 0.15 && cliff.log_density(-1.6) < -5.0);
        let (noisy, exact) = (fitted(Rng::normal), Marginal::normal(100));
        let gap = |index| (noisy.log_density(knot(index)) - exact.log_density(knot(index))).abs();
        assert!((24..=40).map(gap).all(|gap| gap < 0.02));
    }

    #[test]
    fn residuals_learn_a_shape_from_each_other_only_if_they_share_it() {
        let mut rng = Rng::new(2);
        // The first is normal. The others are the standardised logs of exponentials, which are skewed.
        let mut histograms = vec![Histogram::EMPTY; 40];
        for (row, histogram) in histograms.iter_mut().enumerate() {
            for _ in 0..200 {
                let skewed = ((-rng.uniform().ln()).ln() + 0.5772) / 1.2825;
                histogram.add(if row == 0 { rng.normal() } else { skewed }, 1.0 / 200.0);
            }
        }
        let marginals = Marginal::fit_all(&histograms, 200.0);
        let truth = |residual: f64| {
            let log = 1.2825 * residual - 0.5772;
            1.2825_f64.ln() + log - log.exp()
        };
        let misfit = |it: &Marginal| [-3.5, 0.5].map(|at| (it.log_density(at) - truth(at)).powi(2));
        let alone =
            |own: &Histogram| Marginal::from_masses(own.shrunk_to(&Histogram::normal(), 200.0), 40);
        let apart: f64 = histograms[1..].iter().flat_map(|own| misfit(&alone(own))).sum();
        let together: f64 = marginals[1..].iter().flat_map(misfit).sum();
        assert!(together < apart / 2.0, "{together} against {apart}");
        assert!((marginals[0].log_density(2.0) + 2.92).abs() < 0.3);
    }
}
