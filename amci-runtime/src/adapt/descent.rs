//! Subset simulation along one quantity, which finds how far out a given share of the posterior lies.

use super::check::usual_particles;
use super::covariance::Sample;
use super::fit::first_components;
use super::moves::Mover;
use super::refit::Trial;
use super::resampling::resample;
use super::tempering::{FLOOR_SHARE, next_floor, raise_to};
use super::{Aim, Attempt, Budget, Effort, Fit, Integral};
use crate::diagnostics::ess;
use crate::math::Rng;
use crate::model::Lane;
use crate::proposal::{Frame, Gaussian, Mixture, Particle, Points, Space};

/// When all particles have one value, as a count's can, they are moved this often in search of a greater one.
const MOVES_ON_A_PLATEAU: usize = 8;

/// Moves lag behind a tail that keeps narrowing, so its share is overrated more with every stage. After this
/// many, importance sampling measures the share and replaces the particles.
const STAGES_BETWEEN_MEASURES: usize = 3;

pub(crate) struct Descent<'a> {
    integral: Integral<'a>,
    /// Ever smaller tails, each with the log of its share of the posterior. A margin is the quantity.
    stages: Vec<(f64, Vec<Particle>)>,
    /// How many of the last stages have come since one was measured.
    unmeasured: usize,
    log_evidence: f64,
    effort: Effort,
    posterior: Gaussian,
    mover: Mover,
    rng: Rng,
}

impl<'a> Descent<'a> {
    /// `space` must be of a model whose last target is a tail. `own_draws` gives the values and the log
    /// weights of so many posterior draws. `None` if none of them has weight.
    pub fn new(
        space: &'a Space<'a>,
        own_draws: impl FnOnce(usize) -> (Points, Vec<f64>),
        log_evidence: f64,
        (effort, budget): (Effort, &'a Budget),
        seed: u64,
    ) -> Option<Self> {
        let (integral, mut rng) = (Integral::ranking(space, &|_| 1.0, budget), Rng::new(seed));
        let count = effort.particles(space.dimension());
        let particles = usual_particles(&integral, own_draws, [count, 1], &mut rng);
        let posterior = (!particles.is_empty()).then(|| Sample::equal(&particles).gaussian())?;
        let (stages, mover) = (vec![(0.0, particles)], Mover::new(effort.distance()));
        Some(Self { integral, stages, unmeasured: 0, log_evidence, effort, posterior, mover, rng })
    }

    /// About the greatest value that this share of the posterior reaches.
    pub fn threshold(&mut self, log_share: f64) -> f64 {
        loop {
            let is_short = self.stages[self.stages.len() - 1].0 + FLOOR_SHARE.ln() > log_share;
            if self.unmeasured < STAGES_BETWEEN_MEASURES && is_short && self.descend() {
                continue;
            }
            if self.unmeasured == 0 {
                break;
            }
            self.measure();
        }
        let (own, particles) =
            self.stages.iter().rfind(|it| it.0 >= log_share).unwrap_or(&self.stages[0]);
        let values = crate::math::sorted(particles.iter().map(|it| it.margin));
        crate::math::quantile(&values, 1.0 - (log_share - own).exp())
    }

    /// Adds a stage. False if the particles can go no further.
    fn descend(&mut self) -> bool {
        let (log_share, mut particles) = self.stages[self.stages.len() - 1].clone();
        for _ in 0..MOVES_ON_A_PLATEAU {
            let (next, size) = (next_floor(&particles), particles.len());
            let floor = next.unwrap_or(particles[0].margin);
            let kept = particles.iter().filter(|it| it.margin >= floor).count();
            raise_to(floor, &self.integral, (&mut particles, size), &mut self.mover, &mut self.rng);
            if self.integral.budget.has_refused() {
                return false;
            }
            if next.is_some() {
                self.stages.push((log_share + (kept as f64 / size as f64).ln(), particles));
                self.unmeasured += 1;
                return true;
            }
        }
        false
    }

    /// Leaves the last stage as it is if a mixture fits it too poorly to tell.
    fn measure(&mut self) {
        let (first, dimension) =
            (self.stages.len() - std::mem::take(&mut self.unmeasured), self.integral.dimension());
        let [stages @ .., (log_share, particles)] = &mut self.stages[first..] else { return };
        let floor = particles.iter().map(|it| it.margin).fold(f64::INFINITY, f64::min);
        let is_inside =
            |lane: &Lane| f64::from(lane.ranked.get().is_some_and(|it| it.value >= floor));
        let tail = Integral::ranking(self.integral.space, &is_inside, self.integral.budget);
        let mixture = Mixture::new(first_components(particles), dimension);
        let trial = Trial::new(&tail, mixture, self.effort.draws(dimension), &mut self.rng);
        if ess(&trial.weights) > FLOOR_SHARE * particles.len() as f64 {
            let correction = trial.log_total - self.log_evidence - *log_share;
            stages
                .iter_mut()
                .map(|it| &mut it.0)
                .chain([log_share])
                .for_each(|it| *it += correction);
            *particles = resample(&trial.particles, &trial.weights, particles.len(), &mut self.rng);
        }
    }

    /// A proposal for the last target of `space`, which is the event of reaching `threshold`.
    pub fn fit(&mut self, space: &Space<'_>, threshold: f64, attempt: Attempt<'_>) -> Fit {
        let surrounds =
            |stage: &&(f64, Vec<Particle>)| stage.1.iter().any(|it| it.margin <= threshold);
        let mut particles =
            self.stages.iter().rfind(surrounds).unwrap_or(&self.stages[0]).1.clone();
        let size = particles.len();
        raise_to(threshold, &self.integral, (&mut particles, size), &mut self.mover, &mut self.rng);

        let ((budget, rng), frame) = (&mut attempt.start(), Frame::default());
        let aim = Aim { target: space.program.last_target(), size: &|lane| lane.output(0) };
        let integral = Integral::new(space, Some(aim), budget);
        let mut particles = integral.evaluate(&frame.points(&particles), &frame);
        particles.retain(|particle| particle.log_integrand().is_finite());
        Fit::around(&integral, (&particles, self.posterior.clone()), false, attempt, rng)
    }
}
