//! From the prior to a proposal for one integral.

use std::sync::Arc;

use super::climbing::recombine;
use super::covariance::Sample;
use super::refit::Trial;
use super::resampling::resample;
use super::search::{Coverage, explore, map_region, priors};
use super::tempering::Population;
use super::{Aim, Budget, Integral, clusters};
use crate::math::{Rng, mix_seed};
use crate::proposal::{Component, Frame, Gaussian, Mixture, Particle, Space};

/// What a particle is worth beside an independent draw, after resampling and a few moves.
const INDEPENDENCE: f64 = 0.5;
/// Suspects are followed up in this many rounds. Each ends once it has mapped this many regions, or
/// had this many lead nowhere.
const MAX_SEARCHES: usize = 3;
const MAX_REGIONS: usize = 6;
const MAX_FALSE_LEADS: usize = 3;
/// The numbers that a search draws, and the moves that it makes. Where the integrand is mostly zero
/// and no margin shows the way, only draws can find a region, so it makes many more. It also
/// makes more among several modes.
const SEARCH_NUMBERS: usize = 1 << 13;
const BLIND_SEARCH_NUMBERS: usize = 1 << 20;
const RUGGED_SEARCH_NUMBERS: usize = 1 << 16;
const SEARCH_MOVES: usize = 2048;

/// Above this dimension, a long climb would cost more than all the rest, and still get nowhere.
const MAX_CLIMBED: usize = 24;
/// A region gets a component if it seems to hold this share of the integral.
const WORTH_A_COMPONENT: f64 = 1e-5;

/// How hard to try. Each level takes about four times the work of the one before.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Effort(pub u32);

impl Effort {
    pub(super) fn particles(self, dimension: usize) -> usize {
        (256 + 128 * (dimension / 8).min(3)) << self.0
    }

    pub(super) fn distance(self) -> f64 {
        0.4 * f64::from(1 + self.0)
    }

    pub(super) fn draws(self, dimension: usize) -> usize {
        (1024 * (1 + dimension / 16).min(16)) << self.0
    }
}

/// The settings of one fit.
#[derive(Clone, Copy)]
pub(crate) struct Attempt<'a> {
    pub effort: Effort,
    /// Points where an earlier proposal found mass, or was found to miss it.
    pub missed_points: &'a [Particle],
    /// The most evaluations to spend.
    pub limit: usize,
    pub seed: u64,
}

impl Attempt<'_> {
    /// The draws and the moves of a search. Each input costs about a quarter of what an unknown does.
    fn search_size(&self, integral: &Integral<'_>, numbers: usize) -> [usize; 2] {
        let Space { program, query, .. } = *integral.space;
        let inputs: usize = program.spec.inputs(None).map(|(id, _)| query.numbers(id).len()).sum();
        let draws = (numbers / (integral.dimension() + inputs / 4).max(2))
            .max(SEARCH_NUMBERS / integral.dimension());
        // A climber needs steps for each number.
        let dimension = Some(integral.dimension()).filter(|&it| it <= MAX_CLIMBED).unwrap_or(1);
        [draws, SEARCH_MOVES * dimension.clamp(1, 8)]
            .map(|size| (size << self.effort.0).min(integral.budget.left() / 3))
    }

    /// The points that a search from `starts` ends at.
    fn search_from(
        &self,
        integral: &Integral<'_>,
        starts: &[Gaussian],
        numbers: usize,
        rng: &mut Rng,
    ) -> Vec<Particle> {
        let [mut climbers, others] =
            explore(integral, starts, self.search_size(integral, numbers), rng);
        recombine(
            integral,
            &mut climbers,
            self.search_size(integral, BLIND_SEARCH_NUMBERS)[0],
            rng,
        );
        [climbers, others].concat()
    }

    pub(super) fn start(&self) -> (Budget, Rng) {
        (Budget::new(self.limit), Rng::new(mix_seed(self.seed, self.effort.0.into())))
    }
}

/// A proposal for one integral.
#[derive(Clone)]
pub(crate) struct Fit {
    trial: Arc<Trial>,
    /// How many evaluations it took.
    pub evaluations: usize,
    /// Whether the budget ended before it was done.
    pub is_cut_short: bool,
}

impl Fit {
    pub fn posterior(space: &Space<'_>, attempt: Attempt<'_>) -> Self {
        let (budget, rng) = &mut attempt.start();
        let integral = Integral::new(space, None, budget);
        // With no data the prior's own draws will do, and they leave no mode to search for.
        if !space.program.spec.is_conditioned() && attempt.effort.0 == 0 {
            let draws = attempt.effort.draws(space.dimension());
            let particles = integral.prior_draws(draws, rng);
            if 2 * particles.len() > draws {
                return Self::new(&integral, &particles, Vec::new(), attempt, rng);
            }
        }
        let mut population = Population::new(&integral, Vec::new(), attempt.effort);
        population.temper_from(&Gaussian::standard(space.dimension()), rng);
        let found =
            attempt.search_from(&integral, &priors(space.dimension(), 0.0), SEARCH_NUMBERS, rng);
        Self::new(&integral, &population.particles, found, attempt, rng)
    }

    /// Goes on from this fit of the posterior, to the posterior times `aim`.
    pub fn target_aware(&self, space: &Space<'_>, aim: Aim<'_>, attempt: Attempt<'_>) -> Self {
        let (budget, rng) = &mut attempt.start();
        let (effort, dimension, frame) = (attempt.effort, space.dimension(), Frame::default());
        let mut integral = Integral::new(space, Some(aim), budget);
        let Trial { particles, weights, .. } = &*self.trial;
        let posterior = resample(particles, weights, effort.particles(dimension), rng);
        if posterior.is_empty() {
            return Self { evaluations: 0, ..self.clone() };
        }
        integral.scale_margins(&posterior);
        let posterior_fit = Sample::equal(&posterior).gaussian();
        let particles = integral.evaluate(&frame.points(&posterior), &frame);
        let blind = particles.iter().filter(|it| it.margin == f64::NEG_INFINITY).count();
        let is_blind = 2 * blind > particles.len();

        let mut population = Population::new(&integral, particles, effort);
        if !population.temper_from_posterior(rng) {
            population.temper_from(&posterior_fit, rng);
        }
        if population.particles.is_empty() {
            population.temper_from(&Gaussian::standard(dimension), rng);
        }
        Self::around(&integral, (&population.particles, posterior_fit), is_blind, attempt, rng)
    }

    /// From particles of a target-aware integrand, and a search for its other parts.
    pub(super) fn around(
        integral: &Integral<'_>,
        (particles, posterior_fit): (&[Particle], Gaussian),
        is_blind: bool,
        attempt: Attempt<'_>,
        rng: &mut Rng,
    ) -> Self {
        let dimension = integral.dimension();
        // They are likely to be about as far out as this one.
        let reach =
            sample_distances(&posterior_fit, particles).max(1.0 + 1.0 / (dimension as f64).sqrt());
        let [wide, _] = priors(dimension, 0.0);
        let mut starts = vec![posterior_fit.widened(reach), wide];
        starts.extend(is_blind.then_some(posterior_fit));
        let numbers = if is_blind { BLIND_SEARCH_NUMBERS } else { SEARCH_NUMBERS };
        let found = attempt.search_from(integral, &starts, numbers, rng);
        Self::new(integral, particles, found, attempt, rng)
    }

    /// Fits a mixture to `particles`, and refits it. Then adds any regions that `suspects` show it to miss.
    fn new(
        integral: &Integral<'_>,
        particles: &[Particle],
        mut suspects: Vec<Particle>,
        attempt @ Attempt { effort, missed_points, .. }: Attempt<'_>,
        rng: &mut Rng,
    ) -> Self {
        let frame = Frame::default();
        let mut trial = Trial::converged(integral, first_components(particles), effort, rng);
        if !missed_points.is_empty() {
            suspects.extend(integral.evaluate(&frame.points(missed_points), &frame));
        }
        let mut has_combed = integral.aim.is_some();
        for _ in 0..MAX_SEARCHES {
            // A posterior with two modes is likely to have more.
            if !has_combed && trial.mixture.components().len() > 1 {
                let prior = [Gaussian::standard(integral.dimension())];
                let sizes = attempt.search_size(integral, RUGGED_SEARCH_NUMBERS);
                suspects.extend(explore(integral, &prior, sizes, rng).concat());
                has_combed = true;
            }
            let Some(components) = with_regions(integral, &trial, &mut suspects, rng) else {
                break;
            };
            let grown = Trial::converged(integral, components, effort, rng);
            if !grown.particles.is_empty() {
                trial = grown;
            }
        }
        let (evaluations, is_cut_short) = (integral.budget.spent(), integral.budget.has_refused());
        Self { trial: Arc::new(trial), evaluations, is_cut_short }
    }

    /// The log of a rough estimate of its integral.
    pub fn log_total(&self) -> f64 {
        self.trial.log_total
    }

    pub fn mixture(&self) -> &Mixture {
        &self.trial.mixture
    }
}

/// The components of a first fit to equally weighted particles, if there are any.
pub(super) fn first_components(particles: &[Particle]) -> Vec<Component> {
    match particles.is_empty() {
        true => Vec::new(),
        false => clusters::components(Sample::equal(particles), 1.0, 3, INDEPENDENCE),
    }
}

/// The root mean square of the particles' residuals under `gaussian`, or 0 if there are none.
fn sample_distances(gaussian: &Gaussian, particles: &[Particle]) -> f64 {
    if particles.is_empty() {
        return 0.0;
    }
    let residuals = gaussian.whiten(gaussian.frame.points(particles));
    residuals.norm() / (residuals.len() as f64).sqrt()
}

/// The trial's components, and more for the regions where `suspects` or its own draws have outsized weights.
/// `None` if none of those holds mass that matters.
fn with_regions(
    integral: &Integral<'_>,
    trial: &Trial,
    suspects: &mut Vec<Particle>,
    rng: &mut Rng,
) -> Option<Vec<Component>> {
    let (mut mixture, mut log_total) = (trial.mixture.clone(), trial.log_total);
    let (mut regions, mut false_leads, outsized) = (0, 0, trial.outsized_weight());
    suspects.extend(trial.heavier_than(outsized).cloned());
    while regions < MAX_REGIONS && false_leads < MAX_FALSE_LEADS {
        let log_weights = &|particles: &[Particle]| mixture.log_weights(particles);
        let beyond = |log_total: f64, weight: f64| Coverage {
            log_weights,
            scoring_cost: 0,
            log_total,
            own_share: 1.0,
            log_unseen: log_total + weight.ln(),
        };
        beyond(log_total, outsized).keep_suspects(integral, suspects);
        if suspects.is_empty() {
            break;
        }
        let suspect = suspects.remove(0);
        log_total = if log_total.is_finite() { log_total } else { suspect.log_integrand() };
        let mut found = map_region(integral, &suspect, &beyond(log_total, outsized.sqrt()), rng);
        found.retain(|component| component.mass > WORTH_A_COMPONENT);
        if found.is_empty() {
            false_leads += 1;
            continue;
        }
        found.extend_from_slice(mixture.components());
        log_total += found.iter().map(|component| component.mass).sum::<f64>().ln();
        (mixture, regions) = (Mixture::new(found, integral.dimension()), regions + 1);
    }
    (regions > 0).then(|| mixture.components().to_vec())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::prelude::*;
    use crate::proposal::Points;

    model! {
        /// Half of the mass lies in a cube that no search would hit.
        Needle {
            prior { x[i in 0..3] ~ Normal(0, 1); }
            likelihood {
                let is_inside = x.iter().all(|x| x.abs() < 1e-3);
                factor(if is_inside { (std::f64::consts::TAU.sqrt() / 2e-3).powi(3).ln() } else { 0.0 });
            }
            target mean { x[0] }
        }
    }

    #[test]
    fn a_fit_takes_in_the_regions_that_a_check_found_missing() {
        let (program, query, budget) = (Needle::program(), Needle {}.record(), Budget::unlimited());
        let space = Space::new(&program, &query);
        let found =
            Integral::new(&space, None, &budget).evaluate(&Points::zeros(3, 1), &Frame::default());
        for (missed_points, mass) in [(&[][..], 1.0), (&found, 2.0)] {
            let attempt = Attempt { effort: Effort(0), missed_points, limit: usize::MAX, seed: 0 };
            let total = Fit::posterior(&space, attempt).log_total().exp();
            assert!((total - mass).abs() < 0.1, "{total}");
        }
    }
}
