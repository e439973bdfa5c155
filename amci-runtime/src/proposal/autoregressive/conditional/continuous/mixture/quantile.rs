//! Inverts the mixture's distribution function.

use fearless_simd::Simd;
use fearless_simd::prelude::*;

use super::Mixture;
use crate::math::vector::{Wide, ln, normal_tail};

/// Enough bisections to exhaust an `f64`. Three or four steps are usual.
const MAX_ITERATIONS: usize = 200;

impl<S: Simd> Mixture<'_, S> {
    /// The coordinate with as much mass below it as a standard normal has below `score`.
    ///
    /// Halley's method on the log of the smaller tail, kept inside a shrinking bracket. A lane stops
    /// changing once it is done, so its result does not depend on its neighbours.
    #[inline(always)]
    pub(super) fn quantile(&self, score: Wide<S>) -> Wide<S> {
        let simd = score.simd;
        let is_upper = score.simd_gt(0.0);
        let direction = is_upper.select(Wide::splat(simd, -1.0), Wide::splat(simd, 1.0));
        let wanted = normal_tail(score.abs());
        let (mut coordinate, [mut low, mut high], noise) = self.starting_point(score, wanted);
        let mut is_done = score.is_nan();
        for iteration in 0..MAX_ITERATIONS {
            let at = self.at(coordinate);
            let mass = is_upper.select(at.above, at.below);
            let shortfall = (wanted - mass) * direction;
            let is_too_low = shortfall.simd_gt(0.0);
            low = is_too_low.select(coordinate, low);
            high = is_too_low.select(high, coordinate);

            let inverse_density = 1.0 / at.density;
            let excess = ln(mass / wanted);
            let ratio = mass * inverse_density * direction;
            let damping = 1.0 + excess * 0.5 * (1.0 - at.slope * inverse_density * ratio);
            let halley = coordinate - excess * ratio / damping.max(0.3);
            // Next to a bound the mass is linear, and the log of it a poor guide.
            let newton = shortfall.mul_add(inverse_density, coordinate);
            let middle = (low + high) * 0.5;
            let halley_fits = halley.simd_ge(low) & halley.simd_le(high);
            let newton_fits = newton.simd_gt(low) & newton.simd_lt(high);
            let mut next = halley_fits.select(halley, newton_fits.select(newton, middle));

            // From within 1e-4, the step just taken leaves an error near 1e-12.
            let is_close = excess.abs().simd_lt(1e-4) & halley_fits;
            let is_exhausted = shortfall.abs().simd_le(noise)
                | (high - low).simd_le(coordinate.abs() * (2.0 * f64::EPSILON));
            if iteration >= 8 && iteration % 2 == 0 {
                next = is_close.select(next, middle);
            }
            coordinate = (is_done | (is_exhausted & !is_close)).select(coordinate, next);
            is_done |= is_close | is_exhausted;
            if is_done.all_true() {
                break;
            }
        }
        coordinate
    }

    /// A guess at a quantile, a bracket around it, and the rounding error in the mass beside it.
    #[inline(always)]
    fn starting_point(&self, score: Wide<S>, wanted: Wide<S>) -> (Wide<S>, [Wide<S>; 2], Wide<S>) {
        let zero = Wide::splat(score.simd, 0.0);
        let is_upper = score.simd_gt(0.0);
        let (mut low, mut high) = (self.upper, self.lower);
        let (mut offset, mut square, mut noise) = (zero, zero, zero);
        let origin = self.centre.max(self.lower).min(self.upper);
        for component in self.components {
            let [from, to] = component.span(score.abs() + 1.0);
            (low, high) = (low.min(from), high.max(to));
            let [share, mean, sd] = component.moments();
            offset = share.mul_add(mean - origin, offset);
            square = share.mul_add((mean - origin).mul_add(mean - origin, sd * sd), square);
            let [cut_below, cut_above] = component.cut_masses();
            noise += is_upper.select(cut_above, cut_below);
        }
        let (low, high) = (low.max(self.lower), high.min(self.upper));
        let mean = (origin + offset).max(low).min(high);
        let sd = (square - offset * offset).max(0.0).sqrt().min(mean - low).min(high - mean);
        // Towards a bound the density stays level, where a normal's would fall.
        let level = wanted * 1.5;
        let lowest = (mean - low).mul_add(level, low);
        let highest = (mean - high).mul_add(level, high);
        let normal = sd.mul_add(score, mean);
        let floor = (low.simd_eq(self.lower) & (mean - low).simd_lt(sd * 4.0)).select(lowest, low);
        let ceiling =
            (high.simd_eq(self.upper) & (high - mean).simd_lt(sd * 4.0)).select(highest, high);
        (is_upper.select(normal.min(ceiling), normal.max(floor)), [low, high], noise * 1e-14)
    }
}
