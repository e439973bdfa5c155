//! The density that a head gives one number: a mixture of two-piece normals, cut to its bounds.
//!
//! Each component has a mode and a separate scale on either side, so the family holds the normal
//! exactly and can also be skewed, heavy-tailed, multimodal or end at a cliff. Draws invert the
//! distribution function, which keeps Sobol points evenly spread.

use fearless_simd::prelude::*;
use fearless_simd::{Level, Simd, dispatch};

use super::two_piece_normal::{Component, Point};
use crate::math::vector::{
    LANES, Wide, ln, load, moderate_exp, normal_tail, normal_tail_inverse, store, store_rounded,
};
use crate::net::Matrix;
use crate::proposal::autoregressive::inputs::Standard;

/// The components that a head controls.
const LEARNED: usize = 4;
/// A head's outputs: where it pulls the prior and how hard, then four for each component.
pub const OUTPUTS: usize = 2 + 4 * LEARNED;
/// One more component is a widened prior with this share, which bounds the weights.
pub(super) const DEFENSIVE_SHARE: f64 = 1e-5;
/// The normal score with that much mass beyond it.
pub(super) const DEFENSIVE_SCORE: f64 = 4.265;
const DEFENSIVE_WIDTH: f64 = 1.5;
/// A valley begins this many standard deviations from a component's peak.
const VALLEY_DISTANCE: f64 = 3.0;
/// A point that only the defensive component reaches pulls no harder than one whose log density
/// has fallen by this much.
const MAX_PULL: f64 = 4.0;
/// The narrowest component, as a share of its distance from zero and of the usual spread. The draws of
/// a narrower one would be rounded to where it has no density, and get huge, equal and wrong weights.
const FINEST_OF_PLACE: f64 = 1e-13;
const FINEST_OF_SPREAD: f64 = 1e-8;
/// Enough bisections to exhaust an `f64`. Three or four steps are usual.
const MAX_ITERATIONS: usize = 200;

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

/// Draws or scores each lane. `gradient` receives the derivatives of the log density by the outputs.
pub(super) fn draw(
    sites: &mut Sites,
    outputs: &Matrix,
    usual: Standard,
    gradient: Option<&mut Matrix>,
) {
    dispatch!(Level::new(), simd => draw_with(simd, sites, outputs, usual, gradient));
}

/// Replaces each lane's log density by the log mass between two coordinates.
pub(super) fn cell_masses(
    sites: &mut Sites,
    outputs: &Matrix,
    usual: Standard,
    cells: [&[f64]; 2],
) {
    dispatch!(Level::new(), simd => cell_masses_with(simd, sites, outputs, usual, cells));
}

#[inline(always)]
fn draw_with<S: Simd>(
    simd: S,
    sites: &mut Sites,
    outputs: &Matrix,
    usual: Standard,
    mut gradient: Option<&mut Matrix>,
) {
    let mut components = [Component::standard(simd); LEARNED + 1];
    for start in (0..outputs.columns()).step_by(LANES) {
        let mixture = Mixture::new(simd, sites, outputs, usual, start, &mut components);
        sites.has_valley |= start == 0 && mixture.has_valley();
        let given = load(simd, &sites.coordinate, start);
        let is_drawn = given.is_nan();
        let mut score = load(simd, &sites.score, start);
        let mut coordinate = given.max(mixture.lower).min(mixture.upper);
        if is_drawn.any_true() {
            coordinate = is_drawn.select(mixture.quantile(score), coordinate);
        }
        if is_drawn.any_false() {
            let at = mixture.at(coordinate);
            let distance = normal_tail_inverse(at.below.min(at.above).min(0.5));
            score = is_drawn.select(score, at.below.simd_lt(at.above).select(-distance, distance));
        }
        let mut densities = [score; LEARNED + 1];
        let mut total = Wide::splat(simd, f64::MIN_POSITIVE);
        for (density, component) in densities.iter_mut().zip(mixture.components) {
            *density = component.density(coordinate);
            total += *density;
        }
        store(score, &mut sites.score, start);
        store(coordinate, &mut sites.coordinate, start);
        store(ln(total), &mut sites.log_density, start);
        if let Some(gradient) = gradient.as_deref_mut() {
            mixture.differentiate(coordinate, &densities, total, gradient, start);
        }
    }
}

#[inline(always)]
fn cell_masses_with<S: Simd>(
    simd: S,
    sites: &mut Sites,
    outputs: &Matrix,
    usual: Standard,
    cells: [&[f64]; 2],
) {
    let mut components = [Component::standard(simd); LEARNED + 1];
    for start in (0..outputs.columns()).step_by(LANES) {
        let mixture = Mixture::new(simd, sites, outputs, usual, start, &mut components);
        let from = load(simd, cells[0], start).max(mixture.lower);
        let to = load(simd, cells[1], start).min(mixture.upper);
        let (first, last) = (mixture.at(from), mixture.at(to));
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

struct Mixture<'a, S: Simd> {
    components: &'a [Component<S>; LEARNED + 1],
    shares: [Wide<S>; LEARNED],
    lower: Wide<S>,
    upper: Wide<S>,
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
fn output<S: Simd>(simd: S, outputs: &Matrix, row: usize, start: usize) -> Wide<S> {
    let value = load(simd, outputs.row(row), start);
    value.is_finite().select(value, Wide::splat(simd, 0.0))
}

impl<'a, S: Simd> Mixture<'a, S> {
    /// The components are large, so they are built in a place that the caller keeps.
    #[inline(always)]
    fn new(
        simd: S,
        sites: &Sites,
        outputs: &Matrix,
        usual: Standard,
        start: usize,
        components: &'a mut [Component<S>; LEARNED + 1],
    ) -> Self {
        let prior_centre = load(simd, &sites.prior_centre, start);
        let prior_spread = load(simd, &sites.prior_spread, start);
        let (lower, upper) = (load(simd, &sites.lower, start), load(simd, &sites.upper, start));
        let sharpness = moderate_exp(output(simd, outputs, 1, start).max(-30.0).min(30.0))
            * prior_spread
            * usual.spread.recip();
        let odds = (sharpness * sharpness).min(1e200);
        let prior_part = 1.0 / (1.0 + odds);
        let pull = odds * prior_part;
        let aim = output(simd, outputs, 0, start).mul_add(usual.spread, usual.centre);
        let centre = pull.mul_add(aim, prior_part * prior_centre);
        let spread = prior_spread * prior_part.sqrt();

        let mut shares = [spread; LEARNED];
        let mut total = Wide::splat(simd, 0.0);
        for (index, share) in shares.iter_mut().enumerate() {
            *share = moderate_exp(output(simd, outputs, 2 + 4 * index, start).max(-60.0).min(60.0));
            total += *share;
        }
        let width = prior_spread * DEFENSIVE_WIDTH;
        let defensive_share = Wide::splat(simd, DEFENSIVE_SHARE);
        components[LEARNED] =
            Component::new(defensive_share, prior_centre, [width; 2], [lower, upper]);
        let inverse_total = 1.0 / total;
        let finest_of_spread = prior_spread.min(usual.spread) * FINEST_OF_SPREAD;
        for (index, share) in shares.iter_mut().enumerate() {
            *share *= inverse_total;
            let mode = output(simd, outputs, 3 + 4 * index, start).mul_add(spread, centre);
            let log_scale = output(simd, outputs, 4 + 4 * index, start);
            let skew = output(simd, outputs, 5 + 4 * index, start);
            // A mode beyond a bound leaves a sliver as wide as the scale's square over the gap.
            let peak = mode.max(lower).min(upper);
            let finest = (peak.abs() * FINEST_OF_PLACE).max(finest_of_spread);
            let least = finest.max((finest * (mode - peak).abs()).sqrt());
            let left = (spread * moderate_exp((log_scale - skew).max(-20.0).min(7.0))).max(least);
            let right = (spread * moderate_exp((log_scale + skew).max(-20.0).min(7.0))).max(least);
            components[index] = Component::new(
                *share * (1.0 - DEFENSIVE_SHARE),
                mode,
                [left, right],
                [lower, upper],
            );
        }
        let reach = aim - prior_centre;
        Self {
            components,
            shares,
            lower,
            upper,
            centre,
            pull,
            reach,
            usual_spread: usual.spread,
            spread,
        }
    }

    #[inline(always)]
    fn at(&self, coordinate: Wide<S>) -> Point<S> {
        let zero = Wide::splat(coordinate.simd, 0.0);
        let mut sum = Point { below: zero, above: zero, density: zero, slope: zero };
        for component in self.components {
            let part = component.at(coordinate);
            sum.below += part.below;
            sum.above += part.above;
            sum.density += part.density;
            sum.slope += part.slope;
        }
        sum
    }

    /// Whether, in any lane, two components lie apart, and both have more mass than the defensive one.
    #[inline(always)]
    fn has_valley(&self) -> bool {
        let (mut last_start, mut first_end) = (self.lower, self.upper);
        for (share, component) in self.shares.iter().zip(self.components) {
            let [from, to] = component.span(Wide::splat(share.simd, VALLEY_DISTANCE));
            let counts = share.simd_gt(10.0 * DEFENSIVE_SHARE);
            last_start = counts.select(last_start.max(from), last_start);
            first_end = counts.select(first_end.min(to), first_end);
        }
        first_end.simd_lt(last_start).any_true()
    }

    /// The coordinate with as much mass below it as a standard normal has below `score`.
    ///
    /// Halley's method on the log of the smaller tail, kept inside a shrinking bracket. A lane stops
    /// changing once it is done, so its result does not depend on its neighbours.
    #[inline(always)]
    fn quantile(&self, score: Wide<S>) -> Wide<S> {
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

    /// The derivatives of the log density by each output, at a fixed coordinate.
    ///
    /// Where the defensive component has taken over they would vanish, and a lost mode or a far
    /// event could never be reached. So its part is handed to the nearest learned components.
    #[inline(always)]
    fn differentiate(
        &self,
        coordinate: Wide<S>,
        densities: &[Wide<S>; LEARNED + 1],
        total: Wide<S>,
        gradient: &mut Matrix,
        start: usize,
    ) {
        let inverse_total = 1.0 / total;
        let mut nearness = [total; LEARNED];
        let mut total_nearness = Wide::splat(coordinate.simd, 0.0);
        for (nearness, component) in nearness.iter_mut().zip(self.components) {
            *nearness = MAX_PULL / component.fall(coordinate).max(MAX_PULL).min(1e30);
            total_nearness += *nearness * *nearness;
        }
        let orphaned = densities[LEARNED] * inverse_total / total_nearness;
        let mut by_centre = Wide::splat(coordinate.simd, 0.0);
        let mut by_log_spread = by_centre;
        for (index, share) in self.shares.iter().enumerate() {
            let component = &self.components[index];
            let own = densities[index] * inverse_total;
            let adopted = orphaned * nearness[index] * nearness[index];
            let part = adopted.mul_add(nearness[index], own);
            let [by_mode, by_left, by_right] = component.log_derivatives(coordinate);
            let (by_mode, by_left, by_right) = (part * by_mode, part * by_left, part * by_right);
            let by_outputs = [
                own + adopted - *share,
                by_mode * self.spread,
                by_left + by_right,
                by_right - by_left,
            ];
            for (offset, by_output) in by_outputs.into_iter().enumerate() {
                store_rounded(tame(by_output), gradient.row_mut(2 + 4 * index + offset), start);
            }
            by_centre += by_mode;
            by_log_spread += by_mode.mul_add(component.mode() - self.centre, by_left + by_right);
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

#[cfg(test)]
mod tests {
    use super::*;

    /// Whether an untrained head has a valley once its first component is moved and given this logit.
    fn has_valley(place: f32, logit: f32) -> bool {
        let mut outputs = initial_outputs();
        (outputs[2], outputs[3]) = (logit, place);
        let mut sites = Sites {
            prior_centre: vec![0.0],
            prior_spread: vec![1.0],
            lower: vec![f64::NEG_INFINITY],
            upper: vec![f64::INFINITY],
            score: vec![0.0],
            coordinate: vec![f64::NAN],
            log_density: vec![0.0],
            has_valley: false,
        };
        let usual = Standard { centre: 0.0, spread: 1.0 };
        draw(&mut sites, &Matrix::from_columns(OUTPUTS, 1, &outputs), usual, None);
        sites.has_valley
    }

    #[test]
    fn a_valley_needs_a_far_component_that_has_some_mass() {
        assert!(has_valley(10.0, 0.0) && has_valley(-10.0, -5.0));
        assert!(!has_valley(2.0, 0.0) && !has_valley(10.0, -20.0));
    }
}
