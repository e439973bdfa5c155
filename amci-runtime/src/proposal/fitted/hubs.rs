//! Lets a few residuals set the spread of all the others, and bend their means.
//!
//! A hierarchy's scale does this to its groups, and so does the distance along a curved ridge. No
//! correlation can show it, and in many dimensions the small misfits multiply.

use nalgebra::DMatrix;

use super::Points;
use crate::math::sorted_by;
use crate::math::vector::{LANES, exp, load, store, vectorised};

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
    /// The third moments of some standardised residuals.
    pub fn moments(residuals: &Points, weights: &[f64]) -> DMatrix<f64> {
        let linear = residuals.map(|residual| residual.clamp(-REACH, REACH));
        let mut squares = linear.map(|residual| residual * residual - 1.0);
        squares.column_iter_mut().zip(weights).for_each(|(mut column, &weight)| column *= weight);
        0.5 * squares * linear.transpose()
    }

    /// From the moments of residuals whose weights sum to 1, and are worth `ess` equal ones.
    pub fn fit(mut moments: DMatrix<f64>, ess: f64) -> Self {
        // Under a normal, each moment has the variance `1 / (2 ess)`.
        let dimension = moments.nrows();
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
        let Some([mut spreads, means]) = self.effects(residuals) else { return };
        exponentiate(&mut spreads, 1.0);
        for ((residual, spread), mean) in
            residuals.as_mut_slice().iter_mut().zip(spreads).zip(means)
        {
            *residual = mean + *residual * spread;
        }
    }

    /// The inverse. Returns the log of its Jacobian for each point.
    pub fn uncouple(&self, residuals: &mut Points) -> Vec<f64> {
        let Some([mut spreads, means]) = self.effects(residuals) else {
            return vec![0.0; residuals.ncols()];
        };
        let log_jacobians =
            spreads.chunks(residuals.nrows()).map(|own| -own.iter().sum::<f64>()).collect();
        exponentiate(&mut spreads, -1.0);
        for ((residual, shrinking), mean) in
            residuals.as_mut_slice().iter_mut().zip(spreads).zip(means)
        {
            *residual = (*residual - mean) * shrinking;
        }
        log_jacobians
    }

    /// The log of each residual's spread, and its mean. `None` if there are no hubs.
    fn effects(&self, residuals: &Points) -> Option<[Vec<f64>; 2]> {
        if self.0.is_empty() {
            return None;
        }
        let (dimension, [mut spreads, mut means]) =
            (residuals.nrows(), [(); 2].map(|()| vec![0.0; residuals.len()]));
        for Hub { row, stretches, bends } in &self.0 {
            let sums = spreads.chunks_exact_mut(dimension).zip(means.chunks_exact_mut(dimension));
            for (point, (spreads, means)) in residuals.as_slice().chunks_exact(dimension).zip(sums)
            {
                let place = point[*row].clamp(-REACH, REACH);
                spreads.iter_mut().zip(stretches).for_each(|(sum, it)| *sum += it * place);
                means
                    .iter_mut()
                    .zip(bends)
                    .for_each(|(sum, it)| *sum += it * (place * place - 1.0));
            }
        }
        Some([spreads, means])
    }
}

/// Replaces each number by the exponential of it times `sign`.
fn exponentiate(numbers: &mut [f64], sign: f64) {
    vectorised!(simd => for start in (0..numbers.len()).step_by(LANES) {
        store(exp(load(simd, numbers, start) * sign), numbers, start);
    });
}
