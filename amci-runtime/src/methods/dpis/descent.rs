//! Minimises equation 21 by Gauss–Newton steps with a line search.
//!
//! As printed, the equation is 0 for any maps that send the pilot draws where the density is not.
//! So a penalty holds each map's estimate of its integral's mass near a reference. For maps that
//! do cover their integrals, the penalty vanishes as the pilot grows.

use nalgebra::{DMatrix, DVector};

use super::coverage::CoverageSample;
use super::fit::Pilot;
use super::problem::{Integral, Terms};
use super::{Affine, Maps, Problem};
use crate::diagnostics::average::{largest, mean};

const MOST_STEPS: usize = 25;
/// A step that gains less than this share of the objective is the last.
const LEAST_GAIN: f64 = 1e-3;
/// The cost of losing all of one integral's mass, in multiples of the best starting variance.
const PENALTY: f64 = 20.0;
/// The finite-difference step, in standard deviations. It is wide enough to feel a jump in `f`.
const DIFFERENCE: f64 = 0.05;
/// The furthest that one step moves a log scale, or a shift in standard deviations.
const LONGEST_MOVE: f64 = 0.5;
/// Added to the curvature, in multiples of the objective, so that idle parameters stay put.
const RIDGE: f64 = 0.05;
/// Any start but the first must win by this factor, or its gain is likely to be noise.
const LATE_START: f64 = 1.1;
/// On a new pilot, a map may seem by chance to lose this share of its mass.
const MASS_NOISE: f64 = 0.15;

pub(super) struct Objective<'a> {
    problem: &'a Problem<'a>,
    pilot: &'a Pilot,
    coverage: &'a CoverageSample,
    /// For each draw, the root of the pilot's density over the proposal's.
    corrections: Vec<f64>,
    /// The logs of the references for `∫ |f| p` and `∫ p`, which are the units of their terms.
    log_masses: [f64; 2],
    is_shared: bool,
}

/// A pair of maps, and the terms that they give the numerator and the denominator.
struct Position {
    maps: [Affine; 2],
    /// Weighted so that their means are the integrals.
    terms: [Vec<f64>; 2],
    /// Weighted so that their mean squares are the second moments under the proposal.
    corrected: [Vec<f64>; 2],
    /// The variance from points that the pilot does not reach.
    hidden: f64,
}

impl Position {
    fn ratio(&self) -> f64 {
        mean(&self.terms[0]) / mean(&self.terms[1])
    }

    fn residuals(&self, ratio: f64) -> impl Iterator<Item = f64> {
        let [upper, lower] = &self.corrected;
        upper.iter().zip(lower).map(move |(upper, lower)| upper - ratio * lower)
    }

    /// Equation 21.
    fn variance(&self, ratio: f64) -> f64 {
        let squares = self.residuals(ratio).map(|residual| residual * residual);
        squares.sum::<f64>() / self.terms[0].len() as f64 + self.hidden
    }

    fn excess_mass(&self, side: usize) -> f64 {
        self.terms[side].iter().map(|term| term.abs()).sum::<f64>() / self.terms[side].len() as f64
            - 1.0
    }

    fn cost(&self, ratio: f64, penalty: f64) -> f64 {
        let cost = self.variance(ratio)
            + penalty * (self.excess_mass(0).powi(2) + self.excess_mass(1).powi(2));
        if cost.is_nan() { f64::INFINITY } else { cost }
    }
}

impl<'a> Objective<'a> {
    pub fn new(
        problem: &'a Problem<'a>,
        pilot: &'a Pilot,
        coverage: &'a CoverageSample,
        log_masses: [f64; 2],
        is_shared: bool,
    ) -> Self {
        let draws = pilot.draws.points.chunks(pilot.centres.len()).zip(&pilot.draws.log_densities);
        let corrections =
            draws.map(|(x, log)| (0.5 * (log - problem.proposal.log_density(x))).exp()).collect();
        Self { problem, pilot, coverage, corrections, log_masses, is_shared }
    }

    /// The maps at every step down from each start, and the weight that the penalty had.
    pub fn paths(&self, starts: [Maps; 3]) -> ([Vec<Maps>; 3], f64) {
        let starts = starts.map(|maps| self.position([maps.numerator, maps.denominator]));
        // A start that has lost its mass has a small variance only by mistake.
        let sound_variance = |start: &Position| {
            let kept = (1.0 + start.excess_mass(0)).min(1.0 + start.excess_mass(1));
            if kept > 0.5 { start.variance(start.ratio()) } else { f64::NAN }
        };
        let reference = starts.iter().map(sound_variance).fold(f64::NAN, f64::min);
        let penalty =
            PENALTY * if reference.is_nan() { starts[0].terms[0].len() as f64 } else { reference };

        (starts.map(|start| self.descend(start, penalty)), penalty)
    }

    /// The best maps on any path. The pilot should be a new one: with many coordinates, the later
    /// steps fit the noise in their own.
    pub fn choose(&self, paths: [Vec<Maps>; 3], penalty: f64) -> Option<Maps> {
        let mut scored = Vec::new();
        for (path, handicap) in paths.into_iter().zip([1.0, LATE_START, LATE_START]) {
            for maps in path {
                let position = self.position([maps.numerator.clone(), maps.denominator.clone()]);
                let lost = |side| (-position.excess_mass(side) - MASS_NOISE).max(0.0).powi(2);
                let cost = position.cost(position.ratio(), 0.0) + penalty * (lost(0) + lost(1));
                scored.push((handicap * cost, maps));
            }
        }
        scored.into_iter().min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, maps)| maps)
    }

    fn descend(&self, mut here: Position, penalty: f64) -> Vec<Maps> {
        let maps =
            |position: &Position| Maps::new(position.maps[0].clone(), position.maps[1].clone());
        let mut path = vec![maps(&here)];
        for _ in 0..MOST_STEPS {
            // As in the paper, the estimate of the ratio is renewed at every step.
            let ratio = here.ratio();
            let cost = here.cost(ratio, penalty);
            let Some(next) = self.step(&here, ratio, penalty) else { break };
            here = next;
            path.push(maps(&here));
            if here.cost(ratio, penalty) > (1.0 - LEAST_GAIN) * cost {
                break;
            }
        }
        path
    }

    /// Backtracks along the Gauss–Newton direction, for as long as a shorter step does better.
    fn step(&self, here: &Position, ratio: f64, penalty: f64) -> Option<Position> {
        let direction = self.direction(here, ratio, penalty)?;
        // A jump in `f` inflates the curvature, so the first try is well beyond the full step.
        let mut length = (LONGEST_MOVE / largest(&direction)).min(4.0);
        let (mut best, mut least) = (None, here.cost(ratio, penalty));
        for _ in 0..7 {
            let trial =
                self.position([0, 1].map(|side| self.moved(here, side, &direction, length)));
            let cost = trial.cost(ratio, penalty);
            if cost < least {
                (best, least) = (Some(trial), cost);
            } else if best.is_some() {
                break;
            }
            length /= 2.0;
        }
        best
    }

    fn direction(&self, here: &Position, ratio: f64, penalty: f64) -> Option<Vec<f64>> {
        let cost = Some(here.cost(ratio, penalty)).filter(|cost| cost.is_normal())?;
        let count = here.terms[0].len();
        // The cost is the sum of the squares of one row for each draw and one for each mass.
        let (draw_weight, mass_weight) = ((count as f64).sqrt().recip(), penalty.sqrt());
        let masses = [0, 1].map(|side| mass_weight * here.excess_mass(side));
        let draws = here.residuals(ratio).map(|residual| draw_weight * residual);
        let rows = DVector::from_iterator(count + 2, draws.chain(masses));

        let parameters = self.first_parameter(1) + 2 * self.pilot.centres.len();
        let mut jacobian = DMatrix::<f64>::zeros(count + 2, parameters);
        for (side, effect) in [(0, 1.0), (1, -ratio)] {
            let columns = jacobian.column_iter_mut().skip(self.first_parameter(side));
            for (mut column, gradients) in columns.zip(self.gradients(here, side)) {
                for (index, (slope, term)) in gradients.iter().zip(&here.terms[side]).enumerate() {
                    column[index] += draw_weight * self.corrections[index] * effect * slope;
                    column[count + side] += mass_weight * term.signum() * slope / count as f64;
                }
            }
        }

        let ridge = DMatrix::identity(parameters, parameters) * (RIDGE * cost);
        let direction =
            (jacobian.tr_mul(&jacobian) + ridge).cholesky()?.solve(&-jacobian.tr_mul(&rows));
        direction.iter().all(|x| x.is_finite()).then(|| direction.data.into())
    }

    /// Each term's derivative by each coordinate's shift and log scale, in that order. Both follow
    /// from the integrand's slope along the coordinate.
    fn gradients(&self, here: &Position, side: usize) -> Vec<Vec<f64>> {
        let (pilot, map) = (self.pilot, &here.maps[side]);
        let dimension = pilot.centres.len();
        let mut gradients = Vec::new();
        for (coordinate, (centre, spread)) in pilot.centres.iter().zip(&pilot.spreads).enumerate() {
            let [above, below] = [DIFFERENCE, -DIFFERENCE].map(|step| {
                let mut nudged = map.clone();
                nudged.shift[coordinate] += step * map.scale[coordinate] * spread;
                self.terms(&nudged, side)
            });
            let by_shift: Vec<f64> =
                above.iter().zip(below).map(|(a, b)| (a - b) / (2.0 * DIFFERENCE)).collect();
            let column = pilot.draws.points.iter().skip(coordinate).step_by(dimension);
            let by_scale = column.zip(&by_shift).zip(&here.terms[side]);
            let by_scale =
                by_scale.map(|((x, slope), term)| term + slope * (x - centre) / spread).collect();
            gradients.extend([by_shift, by_scale]);
        }
        gradients
    }

    fn moved(&self, here: &Position, side: usize, direction: &[f64], length: f64) -> Affine {
        let mut map = here.maps[side].clone();
        let moves = direction[self.first_parameter(side)..].chunks(2);
        for (coordinate, (image, by)) in
            map.apply(&self.pilot.centres).into_iter().zip(moves).enumerate()
        {
            let image =
                image + length * by[0] * map.scale[coordinate] * self.pilot.spreads[coordinate];
            map.rescale(coordinate, (length * by[1]).exp(), self.pilot.centres[coordinate], image);
        }
        map
    }

    fn first_parameter(&self, side: usize) -> usize {
        if self.is_shared { 0 } else { side * 2 * self.pilot.centres.len() }
    }

    fn position(&self, maps: [Affine; 2]) -> Position {
        let terms = [0, 1].map(|side| self.terms(&maps[side], side));
        let correct = |terms: &Vec<f64>| {
            terms.iter().zip(&self.corrections).map(|(term, by)| term * by).collect()
        };
        let hidden = |side: usize| {
            let (proposal, log_mass) = (self.problem.proposal, self.log_masses[side]);
            self.coverage.hidden_variance(proposal, Integral::BOTH[side], &maps[side], log_mass)
        };
        Position {
            hidden: hidden(0) + hidden(1),
            maps,
            corrected: terms.each_ref().map(correct),
            terms,
        }
    }

    fn terms(&self, map: &Affine, side: usize) -> Vec<f64> {
        Terms::of(Integral::BOTH[side], &self.problem.weigh(&self.pilot.draws, map))
            .in_units_of(self.log_masses[side])
    }
}
