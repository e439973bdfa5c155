//! Inverts the mixture's distribution function.

use fearless_simd::Simd;
use fearless_simd::prelude::*;

use super::super::two_piece_normal::{COUNT, Components};
use crate::math::vector::{Wide, ln};

/// Enough bisections to exhaust an `f64`. Three or four steps are usual.
const MAX_ITERATIONS: usize = 200;
/// From within this share of the wanted mass, one step leaves an error near 1e-12.
const CLOSE: f64 = 1e-4;
/// The most relative error in a mass that was worked out in `f32`.
const ROUGH_ERROR: f64 = 1e-5;

/// The coordinate with as much mass below it as a standard normal has below `score`. `wanted` is the
/// normal's mass beyond that score. A lane's result does not depend on its neighbours.
#[inline(always)]
pub(super) fn quantile<S: Simd>(
    components: &mut Components<S>,
    score: Wide<S>,
    wanted: Wide<S>,
    guess: Wide<S>,
) -> Wide<S> {
    let (guess, is_upper) = (components.clamp(guess), score.simd_gt(0.0));
    let at = components.at(guess);
    let shortfall = is_upper.select(at.above - wanted, wanted - at.below);
    let inverse_density = 1.0 / at.density;
    let step = shortfall * inverse_density;
    let bend = step * at.slope * inverse_density;
    let found = step.mul_add(bend.mul_add(-0.5, 1.0), guess);
    // Beside a bound, the mass is a difference that an `f32` blurs. The density is nearly level there.
    let blur =
        is_upper.select(components.cut_masses[1], components.cut_masses[0]).abs() * ROUGH_ERROR;
    let is_close = shortfall.abs().simd_lt(wanted.mul_add(CLOSE, blur))
        & bend.abs().simd_lt(2.0 * CLOSE)
        & components.clamp(found).simd_eq(found);
    if is_close.all_true() {
        found
    } else {
        is_close.select(found, search(components, score, wanted, guess))
    }
}

/// Halley's method on the log of the smaller tail, kept inside a shrinking bracket.
#[inline(always)]
fn search<S: Simd>(
    components: &mut Components<S>,
    score: Wide<S>,
    wanted: Wide<S>,
    guess: Wide<S>,
) -> Wide<S> {
    let simd = score.simd;
    let is_upper = score.simd_gt(0.0);
    let direction = is_upper.select(Wide::splat(simd, -1.0), Wide::splat(simd, 1.0));
    let noise = is_upper.select(components.cut_masses[1], components.cut_masses[0]).abs() * 1e-14;
    let [mut high, mut low] = components.range;
    for at in 0..COUNT {
        let [from, to] = components.span(at, score.abs() + 1.0);
        (low, high) = (low.min(from), high.max(to));
    }
    (low, high) = (components.clamp(low), components.clamp(high));
    let mut coordinate =
        (guess.simd_ge(low) & guess.simd_le(high)).select(guess, (low + high) * 0.5);
    let mut is_done = score.is_nan();
    for iteration in 0..MAX_ITERATIONS {
        let at = components.at(coordinate);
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

        let is_close = excess.abs().simd_lt(CLOSE) & halley_fits;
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
