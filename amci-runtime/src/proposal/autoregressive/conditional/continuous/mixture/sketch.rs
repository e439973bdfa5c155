//! Gets near a quantile in `f32`, so that one step in `f64` is usually enough.

use fearless_simd::prelude::*;
use fearless_simd::{Simd, mask32x8};

use super::super::two_piece_normal::COUNT;
use super::Mixture;
use crate::math::rough::{self, Rough, narrow, widen};
use crate::math::vector::Wide;

/// Two steps are usual. A lane that needs more than this is left to the search in `f64`.
const MAX_ITERATIONS: usize = 16;
/// From within this share of the wanted mass, one step leaves an error near 1e-5.
const CLOSE: f32 = 0.03;
/// The least tail that is looked for.
const LEAST_TAIL: f64 = 1e-18;
/// A lower height is raised to this, so that products of it do not turn subnormal and slow.
const LEAST_LOG_HEIGHT: f32 = -50.0;

type Each<S> = [Rough<S>; COUNT];

/// A mixture in `f32`, whose coordinates are so many units from an origin. Pairs are for the left and right
/// sides or ends. Numbers for a left side are negative.
pub(super) struct Sketch<S: Simd> {
    origin: Wide<S>,
    unit: Wide<S>,
    modes: Each<S>,
    peaks: Each<S>,
    peak_distances: Each<S>,
    scales: [Each<S>; 2],
    inverse_scales: [Each<S>; 2],
    /// The density at the peak, and that times each scale.
    weights: Each<S>,
    tail_weights: [Each<S>; 2],
    wholes: Each<S>,
    cut_masses: [Rough<S>; 2],
    mean: Rough<S>,
    sd: Rough<S>,
    range: [Rough<S>; 2],
    /// How far a quantile lies from each end for its mass, if that is a bound near the mean. Otherwise 0.
    inverse_levels: [Rough<S>; 2],
}

impl<S: Simd> Sketch<S> {
    /// It is large, so it is built in place.
    #[inline(always)]
    pub fn vacant(simd: S) -> Self {
        let (zero, origin) = (Rough::splat(simd, 0.0), Wide::splat(simd, 0.0));
        let zeros = [zero; COUNT];
        Self {
            origin,
            unit: origin,
            modes: zeros,
            peaks: zeros,
            peak_distances: zeros,
            scales: [zeros; 2],
            inverse_scales: [zeros; 2],
            weights: zeros,
            tail_weights: [zeros; 2],
            wholes: zeros,
            cut_masses: [zero; 2],
            mean: zero,
            sd: zero,
            range: [zero; 2],
            inverse_levels: [zero; 2],
        }
    }

    #[inline(always)]
    pub fn rebuild(&mut self, mixture: &Mixture<S>) {
        let (components, curves) = (&mixture.components, &mixture.components.curves);
        let (origin, unit) = (components.clamp(mixture.centre), mixture.spread);
        let (inverse_unit, zero) = (1.0 / unit, Rough::splat(unit.simd, 0.0));
        let lower = narrow((components.range[0] - origin) * inverse_unit);
        let upper = narrow((components.range[1] - origin) * inverse_unit);
        let (mut mean, mut square) = (zero, zero);
        for at in 0..COUNT {
            let left = narrow(curves.scales[0][at] * inverse_unit);
            let right = narrow(curves.scales[1][at] * inverse_unit);
            let mode = narrow((curves.modes[at] - origin) * inverse_unit);
            let (peak, weight) =
                (mode.max(lower).min(upper), narrow(components.weights[at] * unit));
            let inverses = [-1.0 / left, 1.0 / right];
            (self.modes[at], self.peaks[at], self.weights[at]) = (mode, peak, weight);
            self.peak_distances[at] =
                ((peak - mode) * inverses[0]).max((peak - mode) * inverses[1]);
            [self.inverse_scales[0][at], self.inverse_scales[1][at]] = inverses;
            [self.tail_weights[0][at], self.tail_weights[1][at]] = [-weight * left, weight * right];
            self.wholes[at] = narrow(components.weights[at] * curves.wholes[at]);
            [self.scales[0][at], self.scales[1][at]] = [-left, right];
            let (share, sd) = (narrow(components.shares[at]), (left + right) * 0.5);
            let own = narrow((components.mean(at) - origin) * inverse_unit);
            mean = share.mul_add(own, mean);
            square = share.mul_add(own.mul_add(own, sd * sd), square);
        }
        (self.origin, self.unit, self.range) = (origin, unit, [lower, upper]);
        self.cut_masses = [narrow(components.cut_masses[0]), narrow(components.cut_masses[1])];
        self.mean = mean.max(lower).min(upper);
        let (below, above) = (self.mean - lower, upper - self.mean);
        self.sd = (square - mean * mean).max(0.0).sqrt().min(below).min(above);
        // Towards a bound the density stays level, where a normal's would fall.
        self.inverse_levels = [
            below.simd_lt(self.sd * 4.0).select(below * 1.5, zero),
            above.simd_lt(self.sd * 4.0).select(above * -1.5, zero),
        ];
    }

    /// About the coordinate with the `wanted` mass beyond it, on the side of `score`. It may be any number at all
    /// where the mixture is too fine for an `f32`.
    #[inline(always)]
    pub fn quantile(&self, score: Wide<S>, wanted: Wide<S>) -> Wide<S> {
        let (score, wanted) = (narrow(score), narrow(wanted.max(LEAST_TAIL)));
        let (is_upper, [lower, upper]) = (score.simd_gt(0.0), self.range);
        let (mut low, mut high, reach) = (upper, lower, score.abs() + 1.0);
        for at in 0..COUNT {
            low = low.min(self.scales[0][at].mul_add(reach, self.peaks[at]));
            high = high.max(self.scales[1][at].mul_add(reach, self.peaks[at]));
        }
        (low, high) = (low.max(lower), high.min(upper));
        let normal = self.sd.mul_add(score, self.mean);
        let mut offset = is_upper.select(
            normal.min(self.inverse_levels[1].mul_add(wanted, high)),
            normal.max(self.inverse_levels[0].mul_add(wanted, low)),
        );
        let direction =
            is_upper.select(Rough::splat(score.simd, 1.0), Rough::splat(score.simd, -1.0));
        let cut = is_upper.select(self.cut_masses[1], self.cut_masses[0]);
        let (inverse_wanted, mut is_done) = (1.0 / wanted, score.is_nan());
        for _ in 0..MAX_ITERATIONS {
            let [tails, wholes, density, fall] = self.at(offset, is_upper);
            let mass = tails.mul_add(direction, wholes - cut);
            let (excess, surplus) = (rough::ln(mass * inverse_wanted), (mass - wanted) * direction);
            let is_too_low = surplus.simd_gt(0.0);
            low = is_too_low.select(offset, low);
            high = is_too_low.select(high, offset);
            let inverse_density = 1.0 / density;
            let ratio = mass * inverse_density * direction;
            let damping = excess.mul_add((fall * inverse_density).mul_add(ratio * -0.5, 0.5), 1.0);
            let halley = offset + excess * ratio / damping.max(0.3);
            let newton = surplus.mul_add(inverse_density, offset);
            let is_close = surplus.abs().simd_lt(wanted * CLOSE);
            let halley_fits = is_close | (halley.simd_ge(low) & halley.simd_le(high));
            let newton_fits = newton.simd_gt(low) & newton.simd_lt(high);
            offset = is_done.select(
                offset,
                halley_fits.select(halley, newton_fits.select(newton, (low + high) * 0.5)),
            );
            is_done |= is_close;
            if is_done.all_true() {
                break;
            }
        }
        widen(offset).mul_add(self.unit, self.origin)
    }

    /// Sums over the components: their tails from `offset` outwards, the whole masses of those whose modes lie
    /// beyond it, their densities, and how fast those fall.
    #[inline(always)]
    fn at(&self, offset: Rough<S>, is_upper: mask32x8<S>) -> [Rough<S>; 4] {
        let zero = Rough::splat(offset.simd, 0.0);
        let [mut tails, mut wholes, mut density, mut fall] = [zero; 4];
        for at in 0..COUNT {
            let (is_right, peak_distance) =
                (offset.simd_ge(self.modes[at]), self.peak_distances[at]);
            let inverse_scale =
                is_right.select(self.inverse_scales[1][at], self.inverse_scales[0][at]);
            let from_peak = (offset - self.peaks[at]) * inverse_scale;
            let distance = peak_distance + from_peak;
            let height = rough::exp(
                (from_peak * from_peak.mul_sub(-0.5, peak_distance)).max(LEAST_LOG_HEIGHT),
            );
            let tail_weight = is_right.select(self.tail_weights[1][at], self.tail_weights[0][at]);
            let own = self.weights[at] * height;
            tails = (tail_weight * rough::mills_ratio(distance)).mul_add(height, tails);
            wholes += (is_right ^ is_upper).select(self.wholes[at], zero);
            (density, fall) = (density + own, own.mul_add(distance * inverse_scale, fall));
        }
        [tails, wholes, density, fall]
    }
}
