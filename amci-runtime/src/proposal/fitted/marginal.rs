//! The density of one standardised residual: a log-spline, which can be skewed, jagged or cut off.

use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch};

use crate::math::LN_SQRT_2PI;
use crate::math::vector::{LANES, ln, load, store};

const KNOTS: usize = 65;
const GUIDES: usize = 256;
const SPACING: f64 = 0.25;
const REACH: f64 = 0.5 * SPACING * (KNOTS - 1) as f64;
/// The rate of the exponential tails. A log-concave density of unit variance falls faster.
const TAIL_RATE: f64 = 0.7;
/// The share of the draws that has some residual in those tails, in any dimension.
const TAIL_SHARE: f64 = 0.1;
/// Where the knots hold fewer draws than this, an empty one is no sign of a gap.
const SPARSE_DRAWS: f64 = 2.0;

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

/// The weight of some residuals, each shared between the two knots beside it.
#[derive(Clone)]
pub(crate) struct Histogram([f64; KNOTS]);

impl Histogram {
    pub const EMPTY: Self = Self([0.0; KNOTS]);

    #[inline]
    pub fn add(&mut self, residual: f64, weight: f64) {
        let (index, fraction) = locate(residual.clamp(-REACH, REACH));
        self.0[index] += weight * (1.0 - fraction);
        self.0[index + 1] += weight * fraction;
    }

    pub fn merge(mut self, other: &Self) -> Self {
        self.0.iter_mut().zip(other.0).for_each(|(own, other)| *own += other);
        self
    }
}

fn knot(index: usize) -> f64 {
    SPACING * index as f64 - REACH
}

fn normal_mass(index: usize) -> f64 {
    SPACING * (-0.5 * knot(index).powi(2) - LN_SQRT_2PI).exp()
}

impl Marginal {
    /// A standard normal with heavier tails, as one of `dimension` residuals.
    pub fn normal(dimension: usize) -> Self {
        Self::from_masses(std::array::from_fn(normal_mass), dimension)
    }

    /// From residuals whose weights sum to 1, and are worth `ess` equal ones. It departs from a normal only
    /// as far as that many can show.
    pub fn fit(Histogram(mut seen): Histogram, ess: f64, dimension: usize) -> Self {
        let normal: [f64; KNOTS] = std::array::from_fn(normal_mass);
        // James and Stein's shrinkage, on Pearson's statistic. Sharing a draw between two knots
        // leaves each two thirds of its variance.
        let pooled = |index: usize| normal[index].max(seen[index]) + 1.0 / ess;
        let misfit = |index: usize| ess * (seen[index] - normal[index]).powi(2) / pooled(index);
        let noise: f64 = (0..KNOTS).map(|index| normal[index] / pooled(index) / 1.5).sum();
        let statistic: f64 = (0..KNOTS).map(misfit).sum();
        let trust = (1.0 - (noise + (2.0 * noise).sqrt()) / statistic).max(0.0);

        let decay = (-SPACING).exp();
        for order in [|step| step, |step| KNOTS - 1 - step] {
            let mut envelope = 0.0_f64;
            for index in (0..KNOTS).map(order) {
                seen[index] = seen[index].max(envelope);
                envelope = decay * seen[index].min(SPARSE_DRAWS / ess);
            }
        }
        let mass = |index: usize| trust * seen[index] + (1.0 - trust) * normal[index];
        Self::from_masses(std::array::from_fn(mass), dimension)
    }

    fn from_masses(masses: [f64; KNOTS], dimension: usize) -> Self {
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
        dispatch!(Level::new(), simd => for own in uniforms.chunks_mut(LANES) {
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

/// The stretch that holds a residual between the outer knots, and how far along it that is.
#[inline]
fn locate(residual: f64) -> (usize, f64) {
    let place = (residual + REACH) / SPACING;
    let index = (place as u32).min(KNOTS as u32 - 2);
    (index as usize, place - f64::from(index))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::Rng;

    fn fitted(mut draw: impl FnMut(&mut Rng) -> f64) -> Marginal {
        let (mut rng, mut histogram) = (Rng::new(1), Histogram::EMPTY);
        (0..4000).for_each(|_| histogram.add(draw(&mut rng), 1.0 / 4000.0));
        Marginal::fit(histogram, 4000.0, 100)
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
}
