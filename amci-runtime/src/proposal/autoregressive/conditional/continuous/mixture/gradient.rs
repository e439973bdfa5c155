//! The gradient of the mixture's log density, by the head's outputs.

use fearless_simd::Simd;
use fearless_simd::prelude::*;

use super::{DEFENSIVE_SHARE, LEARNED, Mixture};
use crate::math::vector::{Wide, store_rounded};
use crate::net::Matrix;

/// A point that only the defensive component reaches pulls no harder than one whose log density
/// has fallen by this much.
const MAX_PULL: f64 = 4.0;

impl<S: Simd> Mixture<S> {
    /// The derivatives of the log density by each output, at the latest coordinate, where the density is `total`.
    ///
    /// Where the defensive component has taken over they would vanish, and a lost mode or a far
    /// event could never be reached. So its part is handed to the nearest learned components.
    #[inline(always)]
    pub(super) fn differentiate(&self, total: Wide<S>, gradient: &mut Matrix, start: usize) {
        let (components, inverse_total) = (&self.components, 1.0 / total);
        let mut nearness = [total; LEARNED];
        let mut total_nearness = Wide::splat(total.simd, 0.0);
        for (index, nearness) in nearness.iter_mut().enumerate() {
            *nearness = MAX_PULL / components.fall(index).max(MAX_PULL).min(1e30);
            total_nearness += *nearness * *nearness;
        }
        let orphaned = components.part(LEARNED) * inverse_total / total_nearness;
        let mut by_centre = Wide::splat(total.simd, 0.0);
        let mut by_log_spread = by_centre;
        for (index, share) in components.shares[..LEARNED].iter().enumerate() {
            let own = components.part(index) * inverse_total;
            let adopted = orphaned * nearness[index] * nearness[index];
            let part = adopted.mul_add(nearness[index], own);
            let [by_mode, by_left, by_right] = components.log_derivatives(index);
            let (by_mode, by_left, by_right) = (part * by_mode, part * by_left, part * by_right);
            let by_outputs = [
                own + adopted - *share * (1.0 - DEFENSIVE_SHARE).recip(),
                by_mode * self.spread,
                by_left + by_right,
                by_right - by_left,
            ];
            for (offset, by_output) in by_outputs.into_iter().enumerate() {
                store_rounded(tame(by_output), gradient.row_mut(2 + 4 * index + offset), start);
            }
            by_centre += by_mode;
            by_log_spread +=
                by_mode.mul_add(components.curves.modes[index] - self.centre, by_left + by_right);
        }
        let by_sharpness =
            self.pull * (by_centre * self.reach * (1.0 - self.pull) * 2.0 - by_log_spread);
        store_rounded(tame(by_centre * self.pull * self.usual_spread), gradient.row_mut(0), start);
        store_rounded(tame(by_sharpness), gradient.row_mut(1), start);
    }
}

/// Zero in place of a derivative that would overflow an `f32`, or slow it down as a subnormal.
#[inline(always)]
fn tame<S: Simd>(derivative: Wide<S>) -> Wide<S> {
    let size = derivative.abs();
    (size.simd_gt(1e-9) & size.simd_lt(1e12)).select(derivative, Wide::splat(derivative.simd, 0.0))
}
