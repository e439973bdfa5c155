//! The density that a head gives one number: a mixture of two-piece normals, cut to its bounds.
//!
//! Each component has a mode and a separate scale on either side, so the family holds the normal
//! exactly and can also be skewed, heavy-tailed, multimodal or end at a cliff. Draws invert the
//! distribution function, which keeps Sobol points evenly spread.

mod gradient;
mod quantile;
mod sketch;
mod skew;
#[cfg(test)]
mod tests;

use fearless_simd::Simd;
use fearless_simd::prelude::*;
use quantile::quantile;
use sketch::Sketch;
pub use skew::skew_penalty;

use super::two_piece_normal::{COUNT, Components};
use crate::math::rough::{self, Rough, widen};
use crate::math::vector::{
    LANES, Wide, ln, load, normal_tail, normal_tail_inverse, store, vectorised,
};
use crate::net::Matrix;
use crate::proposal::autoregressive::inputs::Standard;

/// The components that a head controls.
const LEARNED: usize = COUNT - 1;
/// A head's outputs: where it pulls the prior and how hard, then four for each component.
pub const OUTPUTS: usize = 2 + 4 * LEARNED;
/// One more component is a widened prior with this share, which bounds the weights.
pub(super) const DEFENSIVE_SHARE: f64 = 1e-5;
/// The normal score with that much mass beyond it.
pub(super) const DEFENSIVE_SCORE: f64 = 4.265;
const DEFENSIVE_WIDTH: f64 = 1.5;
/// Training hardly moves a component with less than this share, so it may lie where there is no mass.
pub(super) const SLIGHT_SHARE: f64 = 1e-4;
/// A valley begins this many standard deviations from a component's peak.
const VALLEY_DISTANCE: f64 = 3.0;
/// The narrowest component, as a share of its distance from zero and of the usual spread. The draws of
/// a narrower one would be rounded to where it has no density, and get huge, equal and wrong weights.
const FINEST_OF_PLACE: f64 = 1e-13;
const FINEST_OF_SPREAD: f64 = 1e-8;

/// The outputs of an untrained head. The components start apart, or they would never part.
pub fn initial_outputs() -> [f32; OUTPUTS] {
    let mut outputs = [0.0; OUTPUTS];
    for (component, shift) in [-0.75, -0.25, 0.25, 0.75].into_iter().enumerate() {
        outputs[2 + 4 * component + 1] = shift;
    }
    outputs
}

/// One number to draw in each lane, in the coordinates of its bijector.
#[derive(Default)]
pub(super) struct Sites {
    /// The units of the head's outputs.
    pub usual: Standard,
    pub prior_centre: Vec<f64>,
    pub prior_spread: Vec<f64>,
    pub lower: Vec<f64>,
    pub upper: Vec<f64>,
    /// In: the normal score to draw at. Out: also the score of each given coordinate.
    pub score: Vec<f64>,
    /// In: a coordinate to score, or NaN to draw one. Out: the coordinate.
    pub coordinate: Vec<f64>,
    pub log_density: Vec<f64>,
    /// Out: set once the first lanes of any number have separated modes.
    pub has_valley: bool,
}

impl Sites {
    /// Whether the lanes from `start` have the mixtures of those before them, as a query's first number does.
    #[inline(always)]
    fn repeats<S: Simd>(&self, simd: S, outputs: &Matrix, start: usize) -> bool {
        let Some(before) = start.checked_sub(LANES) else { return false };
        for row in 0..OUTPUTS {
            let row = outputs.row(row);
            if rough::load(simd, row, start).simd_ne(rough::load(simd, row, before)).any_true() {
                return false;
            }
        }
        for row in [&self.prior_centre, &self.prior_spread, &self.lower, &self.upper] {
            if load(simd, row, start).simd_ne(load(simd, row, before)).any_true() {
                return false;
            }
        }
        true
    }
}

/// Draws or scores each lane. `gradient` receives the derivatives of the log density by the outputs.
pub(super) fn draw(sites: &mut Sites, outputs: &Matrix, gradient: Option<&mut Matrix>) {
    vectorised!(simd => draw_with(simd, sites, outputs, gradient));
}

/// Replaces each lane's log density by the log mass between two coordinates.
pub(super) fn cell_masses(sites: &mut Sites, outputs: &Matrix, cells: [&[f64]; 2]) {
    vectorised!(simd => cell_masses_with(simd, sites, outputs, cells));
}

#[inline(always)]
fn draw_with<S: Simd>(
    simd: S,
    sites: &mut Sites,
    outputs: &Matrix,
    mut gradient: Option<&mut Matrix>,
) {
    let (mut mixture, mut sketch) = (Mixture::vacant(simd, sites), Sketch::vacant(simd));
    let mut is_sketched = false;
    // Until the densities come, their place holds the mass beyond each score.
    for start in (0..outputs.columns()).step_by(LANES) {
        store(normal_tail(load(simd, &sites.score, start).abs()), &mut sites.log_density, start);
    }
    for start in (0..outputs.columns()).step_by(LANES) {
        if !sites.repeats(simd, outputs, start) {
            mixture.rebuild(sites, outputs, start);
            is_sketched = false;
        }
        sites.has_valley |= start == 0 && mixture.has_valley();
        let given = load(simd, &sites.coordinate, start);
        let is_drawn = given.is_nan();
        let mut score = load(simd, &sites.score, start);
        let mut coordinate = mixture.components.clamp(given);
        if is_drawn.any_true() {
            if !std::mem::replace(&mut is_sketched, true) {
                sketch.rebuild(&mixture);
            }
            let tail = load(simd, &sites.log_density, start);
            let drawn =
                quantile(&mut mixture.components, score, tail, sketch.quantile(score, tail));
            coordinate = is_drawn.select(drawn, coordinate);
        }
        if is_drawn.any_false() {
            let at = mixture.components.at(coordinate);
            let distance = normal_tail_inverse(at.below.min(at.above).min(0.5));
            score = is_drawn.select(score, at.below.simd_lt(at.above).select(-distance, distance));
        }
        let density = mixture.components.density(coordinate);
        store(score, &mut sites.score, start);
        store(coordinate, &mut sites.coordinate, start);
        store(density, &mut sites.log_density, start);
        if let Some(gradient) = gradient.as_deref_mut() {
            mixture.differentiate(density, gradient, start);
        }
    }
    // In a loop of their own, the logs overlap.
    for start in (0..outputs.columns()).step_by(LANES) {
        store(ln(load(simd, &sites.log_density, start)), &mut sites.log_density, start);
    }
}

#[inline(always)]
fn cell_masses_with<S: Simd>(simd: S, sites: &mut Sites, outputs: &Matrix, cells: [&[f64]; 2]) {
    let mut mixture = Mixture::vacant(simd, sites);
    for start in (0..outputs.columns()).step_by(LANES) {
        if !sites.repeats(simd, outputs, start) {
            mixture.rebuild(sites, outputs, start);
        }
        let components = &mut mixture.components;
        let from = load(simd, cells[0], start).max(components.range[0]);
        let to = load(simd, cells[1], start).min(components.range[1]);
        let (first, last) = (components.at(from), components.at(to));
        let difference = last
            .below
            .simd_lt(first.above)
            .select(last.below - first.below, first.above - last.above);
        // In a very narrow cell the difference is mostly rounding, but the density is straight.
        let trapezium = (first.density + last.density) * 0.5 * (to - from);
        let is_narrow = difference.simd_lt(last.below.min(first.above) * 1e-6);
        store(ln(is_narrow.select(trapezium, difference)), &mut sites.log_density, start);
    }
}

struct Mixture<S: Simd> {
    components: Components<S>,
    /// The prior times a normal that the head chooses: exact when the likelihood is normal, however
    /// the prior moves with earlier unknowns. Components are placed relative to it.
    centre: Wide<S>,
    /// The head's normal's part in `centre`, from 0 to 1.
    pull: Wide<S>,
    /// From the prior's centre to that of the head's normal.
    reach: Wide<S>,
    usual_spread: f64,
    spread: Wide<S>,
}

#[inline(always)]
fn output<S: Simd>(simd: S, outputs: &Matrix, row: usize, start: usize) -> Rough<S> {
    let value = rough::load(simd, outputs.row(row), start);
    value.is_finite().select(value, Rough::splat(simd, 0.0))
}

impl<S: Simd> Mixture<S> {
    #[inline(always)]
    fn vacant(simd: S, sites: &Sites) -> Self {
        let has_end = |ends: &[f64]| ends.iter().fold(false, |any, end| any | end.is_finite());
        let components = Components::vacant(simd, [has_end(&sites.lower), has_end(&sites.upper)]);
        let (zero, usual_spread) = (Wide::splat(simd, 0.0), sites.usual.spread);
        Self { components, centre: zero, pull: zero, reach: zero, usual_spread, spread: zero }
    }

    /// Makes it the mixture of the lanes from `start`.
    #[inline(always)]
    fn rebuild(&mut self, sites: &Sites, outputs: &Matrix, start: usize) {
        let (simd, components) = (self.centre.simd, &mut self.components);
        let (usual, prior_centre) = (sites.usual, load(simd, &sites.prior_centre, start));
        let prior_spread = load(simd, &sites.prior_spread, start);
        // Outputs have only the digits of an `f32`, so a finer `exp` would add nothing.
        let mut logs = [output(simd, outputs, 1, start).max(-30.0).min(30.0); 1 + 3 * LEARNED];
        for (at, logs) in logs[1..].as_chunks_mut().0.iter_mut().enumerate() {
            let log_scale = output(simd, outputs, 4 + 4 * at, start);
            let skew = output(simd, outputs, 5 + 4 * at, start);
            *logs = [
                output(simd, outputs, 2 + 4 * at, start).max(-60.0).min(60.0),
                (log_scale - skew).max(-20.0).min(7.0),
                (log_scale + skew).max(-20.0).min(7.0),
            ];
        }
        let mut factors = [logs[0]; 1 + 3 * LEARNED];
        rough::exps(&logs, &mut factors);
        let (sharpness, factors) = (factors[0], factors[1..].as_chunks::<3>().0);
        let sharpness = widen(sharpness) * prior_spread * usual.spread.recip();
        let odds = (sharpness * sharpness).min(1e200);
        let prior_part = 1.0 / (1.0 + odds);
        let pull = odds * prior_part;
        let aim = widen(output(simd, outputs, 0, start)).mul_add(usual.spread, usual.centre);
        let centre = pull.mul_add(aim, prior_part * prior_centre);
        let spread = prior_spread * prior_part.sqrt();

        let mut total = Wide::splat(simd, 0.0);
        for &[share, ..] in factors {
            total += widen(share);
        }
        let (unit_share, width) = ((1.0 - DEFENSIVE_SHARE) / total, prior_spread * DEFENSIVE_WIDTH);
        components.range = [load(simd, &sites.lower, start), load(simd, &sites.upper, start)];
        components.shares[LEARNED] = Wide::splat(simd, DEFENSIVE_SHARE);
        components.curves.modes[LEARNED] = prior_centre;
        (components.curves.scales[0][LEARNED], components.curves.scales[1][LEARNED]) =
            (width, width);
        let finest_of_spread = prior_spread.min(usual.spread) * FINEST_OF_SPREAD;
        for (at, &[share, left, right]) in factors.iter().enumerate() {
            let mode = widen(output(simd, outputs, 3 + 4 * at, start)).mul_add(spread, centre);
            let peak = components.clamp(mode);
            let mut least = (peak.abs() * FINEST_OF_PLACE).max(finest_of_spread);
            // A mode beyond a bound leaves a sliver as wide as the scale's square over the gap.
            if components.is_cut() {
                least = least.max((least * (mode - peak).abs()).sqrt());
            }
            (components.shares[at], components.curves.modes[at]) =
                (widen(share) * unit_share, mode);
            components.curves.scales[0][at] = (spread * widen(left)).max(least);
            components.curves.scales[1][at] = (spread * widen(right)).max(least);
        }
        components.normalise();
        (self.centre, self.spread, self.pull, self.reach) =
            (centre, spread, pull, aim - prior_centre);
    }

    /// Whether, in any lane, two components lie apart, and neither is slight.
    #[inline(always)]
    fn has_valley(&self) -> bool {
        let [mut last_start, mut first_end] = self.components.range;
        for (at, share) in self.components.shares[..LEARNED].iter().enumerate() {
            let [from, to] = self.components.span(at, Wide::splat(share.simd, VALLEY_DISTANCE));
            let counts = share.simd_gt(SLIGHT_SHARE);
            last_start = counts.select(last_start.max(from), last_start);
            first_end = counts.select(first_end.min(to), first_end);
        }
        first_end.simd_lt(last_start).any_true()
    }
}
