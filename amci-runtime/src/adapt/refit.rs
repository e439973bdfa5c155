//! Population Monte Carlo: measures a mixture by its own weighted draws, and refits it to them.

use super::covariance::Sample;
use super::{Effort, Integral, clusters};
use crate::diagnostics::POOR_EFFICIENCY;
use crate::math::{PointSet, Rng, normalise_logs, parallel};
use crate::proposal::{Component, Mixture, Overdispersion, Particle, Segment};

const BLOCK: usize = 128;
/// A component with less of the integral than this is dropped.
const NEGLIGIBLE: f64 = 1e-6;
/// A particle plays no part in the fit of a component that has less of it than this.
const LEAST_RESPONSIBILITY: f64 = 1e-3;

/// The draws of later refits double this many times, but never pass what they would in this dimension.
/// Beyond it, a first fit that is efficient is not refitted at all.
const DOUBLINGS: usize = 2;
const MANY_DIMENSIONS: usize = 32;
const MAX_REFITS: usize = 8;
/// Refitting ends at this efficiency, or once it gains less than this factor. Below the last, the
/// efficiency is too noisy to show a gain.
const EFFICIENT: f64 = 0.6;
const WORTHWHILE: f64 = 1.2;
const UNMEASURED: f64 = 0.05;

/// A weight of this many times the usual one marks a region that needs its own component. So does one of the
/// second figure times the mean, since an answer's draws would seldom meet it.
const OUTSIZED: (f64, f64) = (16.0, 200.0);

/// A mixture, with fresh draws from it.
pub(super) struct Trial {
    pub mixture: Mixture,
    /// Those where the integrand is not zero.
    pub particles: Vec<Particle>,
    /// They sum to 1.
    pub weights: Vec<f64>,
    /// The log of their estimate of the integral.
    pub log_total: f64,
    pub draws: usize,
    responsibilities: Vec<Vec<f64>>,
}

impl Trial {
    /// It has no particles if the draws are over the budget.
    pub fn new(integral: &Integral<'_>, mixture: Mixture, draws: usize, rng: &mut Rng) -> Self {
        let blocks = if integral.budget.allows(draws) { draws / BLOCK } else { 0 };
        // Each half gets its own scramble, since covariances are checked across halves.
        let sets = [(); 2].map(|()| PointSet::Sobol { seed: rng.seed() });
        let draw = |block: usize| {
            let segment = Segment::new(sets[2 * block / blocks], BLOCK, Overdispersion::LEAST);
            let segment =
                Segment { first: block * BLOCK % crate::math::MAX_SOBOL_POINTS, ..segment };
            let (target, units) = (integral.target(), integral.margin_units());
            let mut alive =
                integral.finish(mixture.draw(integral.space, &[segment], target, units));
            alive.retain(|particle| particle.log_integrand().is_finite());
            let shares =
                if alive.is_empty() { Vec::new() } else { mixture.responsibilities(&alive) };
            alive.into_iter().zip(shares).collect()
        };
        let (mut particles, mut weights, mut responsibilities) =
            (Vec::new(), Vec::new(), Vec::new());
        for (particle, (log_density, shares)) in parallel::flat_map(0..blocks, draw) {
            weights.push(particle.log_integrand() - log_density);
            particles.push(particle);
            responsibilities.push(shares);
        }
        let log_total = normalise_logs(&mut weights) - (draws as f64).ln();
        Self { mixture, particles, weights, log_total, draws, responsibilities }
    }

    /// Refits `components` for as long as that pays, on more draws each time.
    pub fn converged(
        integral: &Integral<'_>,
        components: Vec<Component>,
        effort: Effort,
        rng: &mut Rng,
    ) -> Self {
        let (dimension, draws) = (integral.dimension(), effort.draws(integral.dimension()));
        let mut attempt = |components, draws| {
            Self::new(integral, Mixture::new(components, dimension), draws, rng)
        };
        let most = draws.max(effort.draws(MANY_DIMENSIONS) << DOUBLINGS);
        let is_costly = dimension > MANY_DIMENSIONS;
        let mut best = attempt(components, draws);
        for round in 0..MAX_REFITS {
            if best.particles.is_empty()
                || (best.efficiency() > EFFICIENT && (round > 0 || is_costly))
            {
                break;
            }
            let next = attempt(best.refitted(), (draws << round.min(DOUBLINGS)).min(most));
            let gain = next.efficiency() / best.efficiency();
            // The efficiency of a poor fit is noisy too, until the most draws have had their turn.
            let may_grow = best.draws < (draws << DOUBLINGS).min(most);
            let is_measured =
                best.efficiency() > if may_grow { POOR_EFFICIENCY } else { UNMEASURED };
            if next.particles.is_empty() {
                break;
            }
            // The first draws have corrected the components' masses, whatever the noise says.
            if gain > 1.0 || round == 0 || !is_measured {
                best = next;
            }
            if round > 0 && is_measured && gain < WORTHWHILE {
                break;
            }
        }
        best
    }

    /// The least weight, over the mean, that marks a region. It is measured against the weight that half of the
    /// mass lies below, since a fit that is merely loose has heavy draws everywhere.
    pub fn outsized_weight(&self) -> f64 {
        let (weights, mut below) = (crate::math::sorted(self.weights.iter().copied()), 0.0);
        let middle = weights.into_iter().find(|weight| {
            below += weight;
            below > 0.5
        });
        (OUTSIZED.0 * middle.unwrap_or(0.0) * self.draws as f64).clamp(OUTSIZED.0, OUTSIZED.1)
    }

    /// The particles with over this many times the mean weight.
    pub fn heavier_than(&self, factor: f64) -> impl Iterator<Item = &Particle> {
        let heavy = move |&(_, weight): &(_, &f64)| weight * self.draws as f64 > factor;
        self.particles.iter().zip(&self.weights).filter(heavy).map(|(particle, _)| particle)
    }

    /// Effective draws for each real one.
    pub fn efficiency(&self) -> f64 {
        crate::diagnostics::ess(&self.weights) / self.draws as f64
    }

    /// One step of expectation–maximisation, in which a component may also split. One that too few
    /// draws speak for keeps its shape.
    fn refitted(&self) -> Vec<Component> {
        let old = self.mixture.components();
        let depth = (Mixture::MAX_COMPONENTS / old.len().max(1)).ilog2().min(2);
        let refit = |(index, component): (usize, &Component)| {
            let all = self.particles.iter().zip(&self.weights).zip(&self.responsibilities);
            let own = all.filter(|(_, shares)| shares[index] > LEAST_RESPONSIBILITY);
            let (mut sample, mass) =
                Sample::new(own.map(|((it, weight), shares)| (it, weight * shares[index])));
            clip(&mut sample.weights);
            if mass < NEGLIGIBLE && !sample.particles.is_empty() {
                Vec::new()
            } else if clusters::is_enough(&sample) {
                // In many dimensions, only gaps are worth a split, and the first fit has found those.
                let depth = if sample.dimension() > 2 * clusters::MAX_CURVED { 0 } else { depth };
                clusters::components(sample, mass, depth, 1.0)
            } else {
                vec![Component { mass: mass.max(NEGLIGIBLE), ..component.clone() }]
            }
        };
        parallel::flat_map(old.iter().enumerate(), refit)
    }
}

/// Lowers the largest `√n` weights to the least of them, so that no few draws make the whole fit.
fn clip(weights: &mut [f64]) {
    let mut ranked = weights.to_vec();
    if ranked.len() > 1 {
        let rank = ranked.len().isqrt();
        let cap = *ranked.select_nth_unstable_by(rank, |a, b| b.total_cmp(a)).1;
        let total: f64 = weights.iter().map(|weight| weight.min(cap)).sum();
        weights.iter_mut().for_each(|weight| *weight = weight.min(cap) / total);
    }
}
