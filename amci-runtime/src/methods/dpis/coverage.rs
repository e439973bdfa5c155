//! Points from a broad mixture, which find the mass that a map leaves behind.
//!
//! A map that settles on one mode has tame weights, so its own draws cannot show what it misses.

use super::fit::Pilot;
use super::problem::{Draws, Integral, Terms};
use super::{Affine, Maps, Problem, Proposal};
use crate::math::ln_sum_exp;

/// Points, and how much of each integral they stand for.
pub(super) struct CoverageSample {
    draws: Draws,
    /// The integrands of the numerator and the denominator, over the mixture's density.
    terms: [Terms; 2],
}

/// A point that a map almost never reaches.
struct Missed {
    /// The draw that the map would send there.
    origin: Vec<f64>,
    /// Its part of the integral.
    mass: f64,
    /// The size of the term that the draw would then give.
    size: f64,
}

impl CoverageSample {
    /// Spreads the pilot's draws over several widths of the proposal, both unmoved and moved by
    /// `bulk`, the map for the density.
    pub fn new(problem: &Problem, pilot: &Pilot, bulk: &Affine) -> Self {
        let dimension = pilot.centres.len();
        let identity = Affine::identity(dimension);
        let components =
            [(&identity, 1.0), (&identity, 2.0), (&identity, 4.0), (bulk, 1.5), (bulk, 4.0)]
                .map(|(map, factor)| pilot.stretched(map, factor));
        let draws = pilot.draws.points.chunks(dimension).zip(components.iter().cycle());
        let points: Vec<f64> = draws.flat_map(|(draw, map)| map.apply(draw)).collect();

        let parts = components.each_ref().map(|map| map.log_densities(problem.proposal, &points));
        let log_mixture = |index: usize| {
            ln_sum_exp(&parts.each_ref().map(|part| part[index])) - (parts.len() as f64).ln()
        };
        let draws = Draws { log_densities: (0..parts[0].len()).map(log_mixture).collect(), points };
        let evaluations = problem.weigh(&draws, &identity);
        let terms = Integral::BOTH.map(|integral| Terms::of(integral, &evaluations));
        Self { draws, terms }
    }

    /// The points at which `map` would give a term above `threshold`, in units of `exp(log_unit)`.
    /// Those so far out that the integrand is not a number are passed over.
    fn missed(
        &self,
        proposal: &dyn Proposal,
        integral: Integral,
        map: &Affine,
        log_unit: f64,
        threshold: f64,
    ) -> Vec<Missed> {
        let (inverse, count) = (map.inverse(), self.draws.log_densities.len() as f64);
        let moved_densities = map.log_densities(proposal, &self.draws.points);
        let mut missed = Vec::new();
        for (index, point) in self.draws.points.chunks(map.scale.len()).enumerate() {
            let log_term = self.terms[integral as usize].0[index].1 - log_unit;
            let log_size = log_term + self.draws.log_densities[index] - moved_densities[index];
            if log_term.is_finite() && log_size > threshold.ln() {
                let (mass, size) = (log_term.exp() / count, log_size.exp());
                missed.push(Missed { origin: inverse.apply(point), mass, size });
            }
        }
        missed
    }

    /// The relative variance that a map owes to points which a pilot of this size would not draw.
    /// `log_mass` is the log of the integral.
    pub fn hidden_variance(
        &self,
        proposal: &dyn Proposal,
        integral: Integral,
        map: &Affine,
        log_mass: f64,
    ) -> f64 {
        let count = self.draws.log_densities.len() as f64;
        let missed = self.missed(proposal, integral, map, log_mass, 0.1 * count);
        // The cap lets a map give up a mode too light to matter at any likely sample size.
        missed.iter().map(|point| point.mass * point.size.min(100.0 * count)).sum()
    }

    /// How far `estimate` would move if the draws reached the points where one integral's terms
    /// exceed `threshold`. The same draws would add to the other integral, which can cancel that.
    pub fn bias(
        &self,
        problem: &Problem,
        maps: &Maps,
        integral: Integral,
        threshold: f64,
        (estimate, log_evidence): (f64, f64),
    ) -> f64 {
        let missed =
            self.missed(problem.proposal, integral, maps.of(integral), log_evidence, threshold);
        let points = missed.iter().flat_map(|point| &point.origin).copied().collect();
        let origins = Draws { points, log_densities: vec![0.0; missed.len()] };
        let [upper, lower] =
            Integral::BOTH.map(|side| Terms::of(side, &problem.weigh(&origins, maps.of(side))));
        let shifts = upper.0.iter().zip(&lower.0).zip(&missed).map(|((upper, lower), point)| {
            let ratio = upper.0 * (upper.1 - lower.1).exp();
            let (uncancelled, whole) = match integral {
                Integral::Numerator => (1.0 - estimate / ratio, 1.0),
                Integral::Denominator => (ratio - estimate, estimate),
            };
            point.mass * if uncancelled.is_finite() { uncancelled.abs() } else { whole.abs() }
        });
        shifts.sum()
    }
}
