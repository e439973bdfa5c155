//! Lets a few residuals set the spread of all the others, and bend their means.
//!
//! A hierarchy's scale does this to its groups, and so does the distance along a curved ridge. No
//! correlation can show it, and in many dimensions the small misfits multiply.

use fearless_simd::{Level, dispatch};
use nalgebra::DMatrix;

use super::Points;
use crate::math::sorted_by;
use crate::math::vector::{LANES, exp, load, store};

const MAX_HUBS: usize = 3;
/// A hub's effects level off beyond this many standard deviations.
const REACH: f64 = 4.0;
/// The squared effects of a hub must exceed their noise by this many of its standard deviations.
const SIGNIFICANCE: f64 = 5.0;

#[derive(Clone, Debug, Default)]
pub(crate) struct Hubs(Vec<Hub>);

#[derive(Clone, Debug)]
struct Hub {
    row: usize,
    /// For each residual, the slope of its log spread on the hub. It is 0 for every hub.
    stretches: Vec<f64>,
    /// The same of its mean on the hub's square.
    bends: Vec<f64>,
}

impl Hubs {
    /// By the third moments of standardised residuals, whose weights sum to 1 and are worth `ess` equal ones.
    pub fn fit(residuals: &Points, weights: &[f64], ess: f64) -> Self {
        let dimension = residuals.nrows();
        let linear = residuals.map(|residual| residual.clamp(-REACH, REACH));
        let mut squares = linear.map(|residual| residual * residual - 1.0);
        squares.column_iter_mut().zip(weights).for_each(|(mut column, &weight)| column *= weight);
        // Under a normal, each of these has the variance `1 / (2 ess)`.
        let mut moments: DMatrix<f64> = 0.5 * squares * linear.transpose();
        moments.fill_diagonal(0.0);
        let others = (dimension - 1) as f64;
        let noise = (others + SIGNIFICANCE * (2.0 * others).sqrt()) / (2.0 * ess);
        let shrunk = |effects: Vec<f64>| {
            let square: f64 = effects.iter().map(|effect| effect * effect).sum();
            let trust = if square > noise { 1.0 - others / (2.0 * ess * square) } else { 0.0 };
            (trust * square, effects.into_iter().map(|effect| trust * effect).collect())
        };
        let candidate = |row: usize| {
            let (first, stretches) = shrunk(moments.column(row).iter().copied().collect());
            let (second, bends) = shrunk(moments.row(row).iter().copied().collect());
            (first + second, Hub { row, stretches, bends })
        };
        let candidates = sorted_by((0..dimension).map(candidate), |it| -it.0);
        // One moment is a stretch for one residual and a bend for the other, so a hub's own partners seem
        // to be lesser hubs.
        let least = 0.1 * candidates[0].0;
        let strong = candidates.into_iter().filter(|(strength, _)| *strength > least);
        let mut hubs: Vec<Hub> =
            strong.map(|(_, hub)| hub).take(MAX_HUBS.min(dimension / 3)).collect();
        for row in hubs.iter().map(|hub| hub.row).collect::<Vec<_>>() {
            hubs.iter_mut().for_each(|hub| (hub.stretches[row], hub.bends[row]) = (0.0, 0.0));
        }
        Self(hubs)
    }

    /// Turns independent residuals into coupled ones.
    pub fn couple(&self, residuals: &mut Points) {
        self.each(residuals, |residual, spread, mean| mean + residual * spread);
    }

    /// The inverse. Returns the log of its Jacobian for each point.
    pub fn uncouple(&self, residuals: &mut Points) -> Vec<f64> {
        self.each(residuals, |residual, spread, mean| (residual - mean) / spread)
    }

    fn each(&self, residuals: &mut Points, map: impl Fn(f64, f64, f64) -> f64) -> Vec<f64> {
        let dimension = residuals.nrows();
        if self.0.is_empty() {
            return vec![0.0; residuals.ncols()];
        }
        let (mut spreads, mut means, level) =
            (vec![0.0; dimension], vec![0.0; dimension], Level::new());
        let apply = |point: &mut [f64]| {
            spreads.fill(0.0);
            means.fill(0.0);
            for Hub { row, stretches, bends } in &self.0 {
                let place = point[*row].clamp(-REACH, REACH);
                spreads
                    .iter_mut()
                    .zip(stretches)
                    .for_each(|(sum, stretch)| *sum += stretch * place);
                means
                    .iter_mut()
                    .zip(bends)
                    .for_each(|(sum, bend)| *sum += bend * (place * place - 1.0));
            }
            let log_jacobian = -spreads.iter().sum::<f64>();
            dispatch!(level, simd => for start in (0..dimension).step_by(LANES) {
                store(exp(load(simd, &spreads, start)), &mut spreads, start);
            });
            for ((residual, &spread), &mean) in point.iter_mut().zip(&spreads).zip(&means) {
                *residual = map(*residual, spread, mean);
            }
            log_jacobian
        };
        residuals.as_mut_slice().chunks_mut(dimension).map(apply).collect()
    }
}
