//! Looks for mass that a proposal misses, with draws that owe nothing to it.
//!
//! Draws from the prior and from widened priors climb the integrand. One that ends where the proposal
//! would give it an outsized weight marks a suspect region. A small population then maps that region.

use super::climbing::{ascend, climb};
use super::covariance::Sample;
use super::moves::Mover;
use super::{Budget, Integral, clusters};
use crate::math::{LN_SQRT_2PI, Rng, sorted_by};
use crate::proposal::{Component, Gaussian, Particle};

/// The most climbers. Any further moves let each go further.
const MAX_CLIMBERS: usize = 48;
/// A region is not mapped unless it could hold this share of the integral, were it as wide as the prior.
const LEAST_SHARE: f64 = 1e-4;
/// The particles that map a region, beyond two for each dimension, their steps alone, and how many times
/// they then spread together.
const MAPPERS: usize = 32;
const MAPPING_STEPS: usize = 20;
const MAPPING_ROUNDS: usize = 4;
const MAPPING_DISTANCE: f64 = 0.5;

/// What a proposal has made of an integral.
pub(crate) struct Coverage<'a> {
    /// `ln(p(x, y) / q(x))` at each particle.
    pub log_weights: &'a (dyn Fn(&[Particle]) -> Vec<f64> + Sync),
    /// The evaluations that this takes for each.
    pub scoring_cost: usize,
    /// The log of its estimate.
    pub log_total: f64,
    /// The share of that which is its own, if other proposals draw for the rest.
    pub own_share: f64,
    /// The log of a term that is larger than any among its draws.
    pub log_unseen: f64,
}

impl Coverage<'_> {
    /// For each particle, 1 if its term is larger than any that was drawn, and otherwise 0. No draw has been
    /// there, so all of its mass is missed, and not only what lies above the largest term.
    fn unseen_shares(&self, particles: &[Particle]) -> Vec<f64> {
        let share = |(particle, log_weight): (&Particle, f64)| {
            f64::from(log_weight + particle.log_value > self.log_unseen)
        };
        particles.iter().zip((self.log_weights)(particles)).map(share).collect()
    }

    /// The same, if the budget allows. Otherwise nothing is taken as seen.
    pub(super) fn paid_shares(&self, integral: &Integral<'_>, particles: &[Particle]) -> Vec<f64> {
        match !particles.is_empty() && integral.budget.allows(self.scoring_cost * particles.len()) {
            true => self.unseen_shares(particles),
            false => vec![1.0; particles.len()],
        }
    }

    /// Whether a region as high as this particle could matter.
    pub(super) fn is_high(&self, particle: &Particle) -> bool {
        let log_prior_volume = particle.numbers.len() as f64 * (LN_SQRT_2PI + 0.5);
        particle.log_integrand() + log_prior_volume - self.log_total > LEAST_SHARE.ln()
    }

    /// Keeps the particles that mark missed mass, highest first.
    pub(super) fn keep_suspects(&self, integral: &Integral<'_>, particles: &mut Vec<Particle>) {
        particles.retain(|particle| self.is_high(particle));
        *particles = sorted_by(particles.drain(..), |it| -it.log_integrand());
        self.keep_unseen(integral, particles);
    }

    pub(super) fn keep_unseen(&self, integral: &Integral<'_>, particles: &mut Vec<Particle>) {
        let mut shares = self.paid_shares(integral, particles).into_iter();
        particles.retain(|_| shares.next().is_some_and(|share| share > 0.0));
    }
}

/// The prior, widened to reach a region that has `exp(log_share)` of it. The first is wide in any case.
pub(super) fn priors(dimension: usize, log_share: f64) -> [Gaussian; 2] {
    let (prior, size) = (Gaussian::standard(dimension), dimension as f64);
    let reaching = (1.0 - 2.0 * log_share.clamp(-800.0, 0.0) / size).sqrt();
    [prior.widened(reaching.max(1.0 + 2.0 / size.sqrt())), prior.widened(reaching)]
}

/// Draws from each of `starts`, and has some of those climb. Returns the climbers, then the others.
pub(super) fn explore(
    integral: &Integral<'_>,
    starts: &[Gaussian],
    [draws, moves]: [usize; 2],
    rng: &mut Rng,
) -> [Vec<Particle>; 2] {
    let sample = |start| integral.sample(start, draws / starts.len(), true, rng);
    let mut others: Vec<Particle> = starts.iter().flat_map(sample).collect();
    let steps = moves.isqrt().max(moves / MAX_CLIMBERS).max(1);
    // The highest draws would all climb the same hill, so they are picked blindly.
    let mut climbers = Vec::new();
    while climbers.len() < moves / steps && !others.is_empty() {
        climbers.push(others.swap_remove(rng.below(others.len())));
    }
    ascend(integral, &mut climbers, steps, rng);
    [climbers, others]
}

/// Components for what the `known` proposal misses around `suspect`. Their masses are rough shares of
/// its estimate.
pub(super) fn map_region(
    integral: &Integral<'_>,
    suspect: &Particle,
    known: &Coverage<'_>,
    rng: &mut Rng,
) -> Vec<Component> {
    // Left free, the particles would drain into the greater mass that is already known.
    let density = |particles: &[Particle]| {
        let pairs = particles.iter().zip(known.unseen_shares(particles));
        pairs.map(|(particle, share)| particle.log_integrand() + share.ln()).collect()
    };
    // A move scores both of its ends.
    let cost = 1 + 2 * known.scoring_cost;
    let budget = Budget::new(integral.budget.left() / cost);
    let own = Integral::new(integral.space, integral.aim, &budget);
    let mut particles = vec![suspect.clone(); MAPPERS + 2 * integral.dimension()];
    climb(
        &own,
        &density,
        &mut particles,
        MAPPING_STEPS + 2 * integral.dimension().min(MAPPING_STEPS),
        rng,
    );
    let mut mover = Mover::new(MAPPING_DISTANCE);
    (0..MAPPING_ROUNDS).for_each(|_| mover.travel(&own, &density, &mut particles, rng));
    integral.budget.spend(cost * budget.spent());
    if budget.has_refused() {
        integral.budget.allows(usize::MAX);
    }
    let mut components = clusters::components(Sample::equal(&particles), 1.0, 1, 1.0);
    for component in &mut components {
        // Laplace's approximation, at the particle that the component fits best.
        let pairs = particles.iter().zip(component.log_densities(&particles));
        let best = pairs.max_by(|a, b| a.1[0].total_cmp(&b.1[0]));
        let log_mass = best.map_or(0.0, |(it, [log_density, _])| it.log_integrand() - log_density);
        component.mass = (log_mass - known.log_total).clamp(-700.0, 700.0).exp();
    }
    components
}
