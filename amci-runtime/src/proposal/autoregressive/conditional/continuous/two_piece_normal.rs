//! One two-piece normal, cut to an interval.
//!
//! Heights and areas are measured against the highest point inside the interval, so a cut a
//! thousand standard deviations out loses no precision.

use fearless_simd::Simd;
use fearless_simd::prelude::*;

use crate::math::vector::{HALF_AREA, Wide, mills_ratio, moderate_exp};

/// Stands in for an infinite distance, in standard deviations.
const FAR: f64 = 1e60;

/// A component, or a whole mixture, at one coordinate.
#[derive(Clone, Copy)]
pub(super) struct Point<S: Simd> {
    pub below: Wide<S>,
    pub above: Wide<S>,
    pub density: Wide<S>,
    /// The density's derivative.
    pub slope: Wide<S>,
}

/// Pairs are for the left and right sides, or the lower and upper ends.
#[derive(Clone, Copy)]
pub(super) struct Component<S: Simd> {
    share: Wide<S>,
    pub mode: Wide<S>,
    scales: [Wide<S>; 2],
    inverse_scales: [Wide<S>; 2],
    /// The point of the interval nearest the mode, and its distance from it in standard deviations.
    peak: Wide<S>,
    peak_distance: Wide<S>,
    /// The area under the whole curve if the mode is inside the interval, and otherwise 0.
    whole: Wide<S>,
    ends: [Cut<S>; 2],
    /// What to take from the area below a point, and from the area above it, to stop at the ends.
    cut_areas: [Wide<S>; 2],
    inverse_area: Wide<S>,
}

/// The curve at one coordinate.
#[derive(Clone, Copy)]
struct Cut<S: Simd> {
    is_right: fearless_simd::mask64x8<S>,
    scale: Wide<S>,
    /// From the mode, in standard deviations.
    distance: Wide<S>,
    height: Wide<S>,
    /// The area from here outwards.
    tail: Wide<S>,
}

impl<S: Simd> Component<S> {
    #[inline(always)]
    pub fn new(
        share: Wide<S>,
        mode: Wide<S>,
        scales: [Wide<S>; 2],
        [lower, upper]: [Wide<S>; 2],
    ) -> Self {
        let zero = Wide::splat(mode.simd, 0.0);
        let inverse_scales = [1.0 / scales[0], 1.0 / scales[1]];
        let peak = mode.max(lower).min(upper);
        let peak_distance =
            ((mode - peak) * inverse_scales[0]).max((peak - mode) * inverse_scales[1]).min(FAR);
        let whole = peak.simd_eq(mode).select((scales[0] + scales[1]) * HALF_AREA, zero);
        let vacant = Self::vacant(mode.simd);
        let mut this =
            Self { share, mode, scales, inverse_scales, peak, peak_distance, whole, ..vacant };
        if lower.is_finite().any_true() {
            this.ends[0] = this.cut(lower);
        }
        if upper.is_finite().any_true() {
            this.ends[1] = this.cut(upper);
        }
        let ([below_lower, _], [below_upper, above_upper]) =
            (this.areas(this.ends[0]), this.areas(this.ends[1]));
        this.cut_areas = [below_lower, above_upper];
        this.inverse_area = 1.0 / (below_upper - below_lower).max(1e-300);
        this
    }

    /// One with no share, to hold a place until the real one is built.
    #[inline(always)]
    pub fn vacant(simd: S) -> Self {
        let zero = Wide::splat(simd, 0.0);
        let open =
            |is_right| Cut { is_right, scale: zero, distance: zero, height: zero, tail: zero };
        Self {
            share: zero,
            mode: zero,
            scales: [zero; 2],
            inverse_scales: [zero; 2],
            peak: zero,
            peak_distance: zero,
            whole: zero,
            ends: [open(zero.simd_ne(zero)), open(zero.simd_eq(zero))],
            cut_areas: [zero; 2],
            inverse_area: zero,
        }
    }

    /// Its part of the mixture's density.
    #[inline(always)]
    pub fn density(&self, coordinate: Wide<S>) -> Wide<S> {
        self.share * self.inverse_area * self.cut(coordinate).height
    }

    /// Its part of the mixture's masses, density and slope.
    #[inline(always)]
    pub fn at(&self, coordinate: Wide<S>) -> Point<S> {
        let cut = self.cut(coordinate);
        let [below, above] = self.areas(cut);
        let weight = self.share * self.inverse_area;
        let density = weight * cut.height;
        Point {
            below: weight * (below - self.cut_areas[0]),
            above: weight * (above - self.cut_areas[1]),
            density,
            slope: density
                * cut.distance
                * cut.is_right.select(-self.inverse_scales[1], self.inverse_scales[0]),
        }
    }

    /// The points this many standard deviations to either side of its peak.
    #[inline(always)]
    pub fn span(&self, distance: Wide<S>) -> [Wide<S>; 2] {
        [self.peak - self.scales[0] * distance, self.peak + self.scales[1] * distance]
    }

    /// Its share, its mean and a rough standard deviation.
    #[inline(always)]
    pub fn moments(&self) -> [Wide<S>; 3] {
        let ([left, right], [lower, upper]) = (self.scales, self.ends);
        let from_ends =
            lower.scale * lower.scale * lower.height - upper.scale * upper.scale * upper.height;
        let from_skew = self.whole * (right - left) * HALF_AREA.recip();
        let mean = (from_ends + from_skew).mul_add(self.inverse_area, self.mode);
        [self.share, mean, (left + right) * 0.5]
    }

    /// The sizes of what [`at`](Self::at) subtracts from each mass, which limit its precision.
    #[inline(always)]
    pub fn cut_masses(&self) -> [Wide<S>; 2] {
        let weight = self.share * self.inverse_area;
        [weight * self.cut_areas[0].abs(), weight * self.cut_areas[1].abs()]
    }

    /// The derivatives of its own log density by its mode and by the logs of its two scales.
    #[inline(always)]
    pub fn log_derivatives(&self, coordinate: Wide<S>) -> [Wide<S>; 3] {
        let zero = Wide::splat(coordinate.simd, 0.0);
        let [lower, upper] = self.ends;
        // A scale moves the area by the integral of `distance² × height` over its side.
        let beyond_lower = (lower.scale * lower.distance).mul_add(lower.height, lower.tail);
        let beyond_upper = (upper.scale * upper.distance).mul_add(upper.height, upper.tail);
        let left = upper.is_right.select(self.scales[0] * HALF_AREA, beyond_upper) - beyond_lower;
        let right = lower.is_right.select(beyond_lower, self.scales[1] * HALF_AREA) - beyond_upper;
        let left = lower.is_right.select(zero, left * self.inverse_area);
        let right = upper.is_right.select(right * self.inverse_area, zero);

        let Cut { is_right, distance, .. } = self.cut(coordinate);
        let towards = distance * is_right.select(self.inverse_scales[1], -self.inverse_scales[0]);
        let square = distance * distance;
        [
            towards - (lower.height - upper.height) * self.inverse_area,
            is_right.select(zero, square) - left,
            is_right.select(square, zero) - right,
        ]
    }

    /// How far its log density has fallen at a coordinate, from its highest.
    #[inline(always)]
    pub fn fall(&self, coordinate: Wide<S>) -> Wide<S> {
        let distance = self.cut(coordinate).distance;
        (distance - self.peak_distance) * (distance + self.peak_distance) * 0.5
    }

    /// Callers that need only the height rely on the compiler to drop the rest.
    #[inline(always)]
    fn cut(&self, coordinate: Wide<S>) -> Cut<S> {
        let is_right = coordinate.simd_ge(self.mode);
        let scale = is_right.select(self.scales[1], self.scales[0]);
        let inverse_scale = is_right.select(self.inverse_scales[1], self.inverse_scales[0]);
        let from_peak = ((coordinate - self.peak).abs() * inverse_scale).min(FAR);
        let distance = self.peak_distance + from_peak;
        // Heights under e⁻⁶⁰⁰ count as 0, so that products of them do not turn subnormal and slow.
        let exponent = from_peak * from_peak.mul_add(0.5, self.peak_distance);
        let height = exponent
            .simd_gt(600.0)
            .select(Wide::splat(scale.simd, 0.0), moderate_exp(-exponent.min(600.0)));
        Cut { is_right, scale, distance, height, tail: scale * height * mills_ratio(distance) }
    }

    /// The areas below and above a point, each up to a constant.
    #[inline(always)]
    fn areas(&self, cut: Cut<S>) -> [Wide<S>; 2] {
        let rest = self.whole - cut.tail;
        [cut.is_right.select(rest, cut.tail), cut.is_right.select(cut.tail, rest)]
    }
}
