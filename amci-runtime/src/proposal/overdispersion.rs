//! Spreads a proposal's draws out by stretching the normal scores that drive them.
//!
//! The weights correct for it exactly. It damps them towards the faces of the unit cube, which is
//! what lets Sobol points converge fast, and it gives the proposal tails heavier than exponential.

use fearless_simd::Simd;
use fearless_simd::prelude::*;

use crate::math::normal_cdf;
use crate::math::vector::{
    LANES, Wide, ln, load, moderate_exp, normal_quantiles, store, vectorised,
};

/// Beyond this score, a normal's tail is too small to work with.
pub(crate) const MAX_SCORE: f64 = 33.0;

/// The curve grows with the factor, from the first of these to the second.
const CURVES: [f64; 2] = [0.04, 0.15];
const CURVE_SLOPE: f64 = 0.5;

/// The map from a standard normal `e` to the score `factor · sinh(curve · e) / curve + shift`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Overdispersion {
    /// At least 1.
    pub factor: f64,
    pub shift: f64,
}

impl Overdispersion {
    pub const LEAST: Self = Self { factor: 1.0, shift: 0.0 };

    /// With no shift.
    pub fn by(factor: f64) -> Self {
        Self { factor, shift: 0.0 }
    }

    /// The chance that a draw's score is beyond this one, on one side.
    pub(super) fn tail_chance(self, score: f64) -> f64 {
        let curve = (self.factor - 1.0).mul_add(CURVE_SLOPE, CURVES[0]).min(CURVES[1]);
        normal_cdf(-(score * curve / self.factor).asinh() / curve)
    }

    /// The share of the draws that is spread evenly over the categories, or over counts with a uniform prior.
    pub(super) fn uniform_share(self) -> f64 {
        (1e-4 + 0.3 * (1.0 - self.factor.recip()) + self.shift.abs()).min(0.5)
    }
}

/// One overdispersion for each lane.
#[derive(Default)]
pub(crate) struct Overdispersions {
    factor: Vec<f64>,
    shift: Vec<f64>,
}

impl Overdispersions {
    pub fn clear(&mut self) {
        self.factor.clear();
        self.shift.clear();
    }

    pub fn push(&mut self, overdispersion: Overdispersion, lanes: usize) {
        self.factor.extend(std::iter::repeat_n(overdispersion.factor, lanes));
        self.shift.extend(std::iter::repeat_n(overdispersion.shift, lanes));
    }

    pub fn get(&self, lane: usize) -> Overdispersion {
        Overdispersion { factor: self.factor[lane], shift: self.shift[lane] }
    }

    /// Turns uniforms into widened scores, and gives their [`log_ratios`](Self::log_ratios) too.
    pub fn scores(&self, uniforms: &[f64], scores: &mut [f64], log_ratios: &mut [f64]) {
        write_normal_scores(uniforms, scores);
        vectorised!(simd => self.widen_with(simd, scores, log_ratios));
    }

    /// The log of each score's density under its overdispersion, over its standard normal density.
    pub fn log_ratios(&self, scores: &[f64], log_ratios: &mut [f64]) {
        vectorised!(simd => self.log_ratios_with(simd, scores, log_ratios));
    }

    #[inline(always)]
    fn load<S: Simd>(&self, simd: S, start: usize) -> [Wide<S>; 3] {
        let factor = load(simd, &self.factor, start);
        let curve = (factor - 1.0).mul_add(CURVE_SLOPE, CURVES[0]).min(CURVES[1]);
        [factor, curve, load(simd, &self.shift, start)]
    }

    #[inline(always)]
    fn widen_with<S: Simd>(&self, simd: S, scores: &mut [f64], log_ratios: &mut [f64]) {
        // Each step has a loop of its own, so that its rounds overlap.
        let starts = (0..scores.len()).step_by(LANES);
        for start in starts.clone() {
            let [_, curve, _] = self.load(simd, start);
            store(moderate_exp(curve * load(simd, scores, start)), log_ratios, start);
        }
        for start in starts {
            let [factor, curve, shift] = self.load(simd, start);
            let (normal, growth) = (load(simd, scores, start), load(simd, log_ratios, start));
            let (half, square) = (factor * 0.5 / (growth * curve), growth * growth);
            let score = half.mul_add(square - 1.0, shift).max(-MAX_SCORE).min(MAX_SCORE);
            let log_slope = ln(half * curve * (square + 1.0));
            store(score, scores, start);
            store((score * score - normal * normal) * 0.5 - log_slope, log_ratios, start);
        }
    }

    #[inline(always)]
    fn log_ratios_with<S: Simd>(&self, simd: S, scores: &[f64], log_ratios: &mut [f64]) {
        for start in (0..scores.len()).step_by(LANES) {
            let [factor, curve, shift] = self.load(simd, start);
            let score = load(simd, scores, start);
            let sinh = (score - shift).abs() * curve / factor;
            let cosh = sinh.mul_add(sinh, 1.0).sqrt();
            let normal = ln(sinh + cosh) / curve;
            store((score * score - normal * normal) * 0.5 - ln(factor * cosh), log_ratios, start);
        }
    }
}

/// Turns uniforms into scores with no overdispersion at all.
pub(crate) fn normal_scores(uniforms: &[f64]) -> Vec<f64> {
    let mut scores = vec![0.0; uniforms.len()];
    write_normal_scores(uniforms, &mut scores);
    scores
}

fn write_normal_scores(uniforms: &[f64], scores: &mut [f64]) {
    vectorised!(simd => normal_quantiles(simd, uniforms, scores));
}
