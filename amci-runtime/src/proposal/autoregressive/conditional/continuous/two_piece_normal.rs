//! The components of a mixture: two-piece normals, cut to an interval.
//!
//! Heights and areas are measured against a component's highest point inside the interval, so a cut a
//! thousand standard deviations out loses no precision.

use fearless_simd::prelude::*;
use fearless_simd::{Simd, mask64x8};

use crate::math::vector::{HALF_AREA, Wide, each, mills_ratios, moderate_exp};

pub(super) const COUNT: usize = 5;
/// Stands in for an infinite distance, in standard deviations.
const FAR: f64 = 1e30;
/// A lower height counts as 0, so that products of it do not turn subnormal and slow.
const LEAST_LOG_HEIGHT: f64 = -600.0;

/// A number for each component.
type Each<S> = [Wide<S>; COUNT];

/// A mixture at one coordinate.
#[derive(Clone, Copy)]
pub(super) struct Point<S: Simd> {
    pub below: Wide<S>,
    pub above: Wide<S>,
    pub density: Wide<S>,
    /// The density's derivative.
    pub slope: Wide<S>,
}

/// Pairs are for the left and right sides, or the lower and upper ends.
pub(super) struct Curves<S: Simd> {
    pub modes: Each<S>,
    pub scales: [Each<S>; 2],
    inverse_scales: [Each<S>; 2],
    /// The point of the interval nearest the mode, and its distance from it in standard deviations.
    peaks: Each<S>,
    peak_distances: Each<S>,
    /// The area under the whole curve if the mode is inside the interval, and otherwise 0.
    pub wholes: Each<S>,
}

/// The curves at one coordinate.
struct Cuts<S: Simd> {
    coordinate: Wide<S>,
    /// From the mode, in standard deviations.
    distances: Each<S>,
    heights: Each<S>,
    mills_ratios: Each<S>,
}

/// They are large, so they are built in place: set the shares, range, modes and scales, and then
/// [`normalise`](Self::normalise) them.
pub(super) struct Components<S: Simd> {
    pub shares: Each<S>,
    pub range: [Wide<S>; 2],
    pub curves: Curves<S>,
    /// Whether each end is finite in any lane that these will serve.
    has_ends: [bool; 2],
    ends: [Cuts<S>; 2],
    /// At the coordinate that was last asked about.
    latest: Cuts<S>,
    inverse_areas: Each<S>,
    /// What turns a height into a part of the mixture's density.
    pub weights: Each<S>,
    /// What to take from the mass below a point, and from the mass above it, to stop at the ends.
    pub cut_masses: [Wide<S>; 2],
}

impl<S: Simd> Components<S> {
    #[inline(always)]
    pub fn vacant(simd: S, has_ends: [bool; 2]) -> Self {
        let zero = Wide::splat(simd, 0.0);
        let zeros = [zero; COUNT];
        Self {
            shares: zeros,
            range: [zero; 2],
            curves: Curves {
                modes: zeros,
                scales: [zeros; 2],
                inverse_scales: [zeros; 2],
                peaks: zeros,
                peak_distances: zeros,
                wholes: zeros,
            },
            has_ends,
            ends: [Cuts::beyond(simd, f64::NEG_INFINITY), Cuts::beyond(simd, f64::INFINITY)],
            latest: Cuts::beyond(simd, f64::INFINITY),
            inverse_areas: zeros,
            weights: zeros,
            cut_masses: [zero; 2],
        }
    }

    #[inline(always)]
    pub fn is_cut(&self) -> bool {
        self.has_ends != [false; 2]
    }

    #[inline(always)]
    pub fn clamp(&self, coordinate: Wide<S>) -> Wide<S> {
        coordinate.max(self.range[0]).min(self.range[1])
    }

    #[inline(always)]
    pub fn normalise(&mut self) {
        let zero = Wide::splat(self.range[0].simd, 0.0);
        for at in 0..COUNT {
            let (peak, curves) = (self.clamp(self.curves.modes[at]), &mut self.curves);
            let (mode, left, right) =
                (curves.modes[at], curves.scales[0][at], curves.scales[1][at]);
            let inverses = [1.0 / left, 1.0 / right];
            [curves.inverse_scales[0][at], curves.inverse_scales[1][at]] = inverses;
            curves.peaks[at] = peak;
            curves.peak_distances[at] =
                ((mode - peak) * inverses[0]).max((peak - mode) * inverses[1]).min(FAR);
            curves.wholes[at] = peak.simd_eq(mode).select((left + right) * HALF_AREA, zero);
        }
        for end in 0..2 {
            if self.has_ends[end] {
                self.curves.cut(self.range[end], &mut self.ends[end]);
            }
        }
        let [mut cut_below, mut cut_above] = [zero; 2];
        for at in 0..COUNT {
            let (mut below_lower, mut at_upper) = (zero, [self.curves.wholes[at], zero]);
            if self.has_ends[0] {
                below_lower = self.curves.areas(&self.ends[0], at)[0];
            }
            if self.has_ends[1] {
                at_upper = self.curves.areas(&self.ends[1], at);
            }
            self.inverse_areas[at] = 1.0 / (at_upper[0] - below_lower).max(1e-300);
            self.weights[at] = self.shares[at] * self.inverse_areas[at];
            cut_below = self.weights[at].mul_add(below_lower, cut_below);
            cut_above = self.weights[at].mul_add(at_upper[1], cut_above);
        }
        self.cut_masses = [cut_below, cut_above];
    }

    #[inline(always)]
    pub fn at(&mut self, coordinate: Wide<S>) -> Point<S> {
        self.curves.cut(coordinate, &mut self.latest);
        let ([below, above], zero) = (self.cut_masses, Wide::splat(coordinate.simd, 0.0));
        let mut sum = Point { below: -below, above: -above, density: zero, slope: zero };
        for at in 0..COUNT {
            let ([below, above], density) = (self.curves.areas(&self.latest, at), self.part(at));
            sum.below = self.weights[at].mul_add(below, sum.below);
            sum.above = self.weights[at].mul_add(above, sum.above);
            sum.density += density;
            sum.slope -= density * self.curves.steepness(&self.latest, at);
        }
        sum
    }

    /// The density alone, which costs half as much.
    #[inline(always)]
    pub fn density(&mut self, coordinate: Wide<S>) -> Wide<S> {
        self.curves.find_heights(coordinate, &mut self.latest);
        let mut total = Wide::splat(coordinate.simd, f64::MIN_POSITIVE);
        for at in 0..COUNT {
            total += self.part(at);
        }
        total
    }

    /// One's part of the density at the latest coordinate.
    #[inline(always)]
    pub fn part(&self, at: usize) -> Wide<S> {
        self.weights[at] * self.latest.heights[at]
    }

    /// How far one's log density there has fallen from its highest.
    #[inline(always)]
    pub fn fall(&self, at: usize) -> Wide<S> {
        let (distance, peak_distance) = (self.latest.distances[at], self.curves.peak_distances[at]);
        (distance - peak_distance) * (distance + peak_distance) * 0.5
    }

    /// The derivatives of one's own log density there, by its mode and by the logs of its two scales.
    #[inline(always)]
    pub fn log_derivatives(&self, at: usize) -> [Wide<S>; 3] {
        let (curves, [lower, upper], latest) = (&self.curves, &self.ends, &self.latest);
        let (zero, inverse_area) =
            (Wide::splat(latest.coordinate.simd, 0.0), self.inverse_areas[at]);
        // A scale moves the area by the integral of `distance² × height` over its side.
        let (mut left, mut right) =
            (curves.scales[0][at] * HALF_AREA, curves.scales[1][at] * HALF_AREA);
        if self.is_cut() {
            let (is_past, is_reached) = (curves.is_right(lower, at), curves.is_right(upper, at));
            let (below, above) = (curves.moment_beyond(lower, at), curves.moment_beyond(upper, at));
            left = is_past.select(zero, is_reached.select(left, above) - below);
            right = is_reached.select(is_past.select(below, right) - above, zero);
        }
        let (is_right, square) =
            (curves.is_right(latest, at), latest.distances[at] * latest.distances[at]);
        [
            curves.steepness(latest, at) - (lower.heights[at] - upper.heights[at]) * inverse_area,
            is_right.select(zero, square) - left * inverse_area,
            is_right.select(square, zero) - right * inverse_area,
        ]
    }

    /// The points this many standard deviations to either side of one's peak.
    #[inline(always)]
    pub fn span(&self, at: usize, distance: Wide<S>) -> [Wide<S>; 2] {
        let (peak, [left, right]) = (self.curves.peaks[at], &self.curves.scales);
        [peak - left[at] * distance, peak + right[at] * distance]
    }

    #[inline(always)]
    pub fn mean(&self, at: usize) -> Wide<S> {
        let (curves, [left, right]) = (&self.curves, &self.curves.scales);
        let mut moment = curves.wholes[at] * (right[at] - left[at]) * HALF_AREA.recip();
        for (end, sign) in [(0, 1.0), (1, -1.0)] {
            if self.has_ends[end] {
                let scale = curves.scale(&self.ends[end], at);
                moment += scale * scale * self.ends[end].heights[at] * sign;
            }
        }
        moment.mul_add(self.inverse_areas[at], curves.modes[at])
    }
}

each!(heights: Wide => height);

#[inline(always)]
fn height<S: Simd>(log_height: Wide<S>) -> Wide<S> {
    let zero = Wide::splat(log_height.simd, 0.0);
    log_height.simd_lt(LEAST_LOG_HEIGHT).select(zero, moderate_exp(log_height))
}

impl<S: Simd> Cuts<S> {
    /// Those at an infinite coordinate.
    #[inline(always)]
    fn beyond(simd: S, coordinate: f64) -> Self {
        let (coordinate, zeros) = (Wide::splat(simd, coordinate), [Wide::splat(simd, 0.0); COUNT]);
        Self { coordinate, distances: zeros, heights: zeros, mills_ratios: zeros }
    }
}

impl<S: Simd> Curves<S> {
    #[inline(always)]
    fn cut(&self, coordinate: Wide<S>, cuts: &mut Cuts<S>) {
        self.find_heights(coordinate, cuts);
        mills_ratios(&cuts.distances, &mut cuts.mills_ratios);
    }

    #[inline(always)]
    fn find_heights(&self, coordinate: Wide<S>, cuts: &mut Cuts<S>) {
        let ([left, right], mut exponents) = (&self.inverse_scales, [coordinate; COUNT]);
        cuts.coordinate = coordinate;
        for (at, exponent) in exponents.iter_mut().enumerate() {
            let (gap, peak_distance) = (coordinate - self.peaks[at], self.peak_distances[at]);
            let from_peak = (gap * right[at]).max(-gap * left[at]).min(FAR);
            cuts.distances[at] = peak_distance + from_peak;
            *exponent = from_peak * from_peak.mul_sub(-0.5, peak_distance);
        }
        heights(&exponents, &mut cuts.heights);
    }

    #[inline(always)]
    fn is_right(&self, cuts: &Cuts<S>, at: usize) -> mask64x8<S> {
        cuts.coordinate.simd_ge(self.modes[at])
    }

    #[inline(always)]
    fn scale(&self, cuts: &Cuts<S>, at: usize) -> Wide<S> {
        self.is_right(cuts, at).select(self.scales[1][at], self.scales[0][at])
    }

    /// How fast a log density falls as the coordinate grows.
    #[inline(always)]
    fn steepness(&self, cuts: &Cuts<S>, at: usize) -> Wide<S> {
        let [left, right] = &self.inverse_scales;
        cuts.distances[at] * self.is_right(cuts, at).select(right[at], -left[at])
    }

    /// The integral of `distance² × height` from a point outwards.
    #[inline(always)]
    fn moment_beyond(&self, cuts: &Cuts<S>, at: usize) -> Wide<S> {
        self.scale(cuts, at) * cuts.heights[at] * (cuts.distances[at] + cuts.mills_ratios[at])
    }

    /// The areas below and above a point, each up to a constant.
    #[inline(always)]
    fn areas(&self, cuts: &Cuts<S>, at: usize) -> [Wide<S>; 2] {
        let tail = self.scale(cuts, at) * cuts.heights[at] * cuts.mills_ratios[at];
        let (is_right, rest) = (self.is_right(cuts, at), self.wholes[at] - tail);
        [is_right.select(rest, tail), is_right.select(tail, rest)]
    }
}
