//! The integrand that particles are moved towards.

use super::Budget;
use crate::math::{PointSet, Rng, mix_seed, parallel, unit_of};
use crate::model::Lane;
use crate::proposal::{Frame, Gaussian, Particle, Points, Runs, Space, normal_scores};

/// The runs in one task for a thread.
pub(super) const CHUNK: usize = 64;

/// What multiplies the joint density: a function of one target's values.
#[derive(Clone, Copy)]
pub(crate) struct Aim<'a> {
    pub target: usize,
    /// It is never negative.
    pub size: &'a (dyn Fn(&Lane) -> f64 + Sync),
}

/// `∫ p(x, y) dx`, or with an aim, `∫ size(x) p(x, y) dx`.
pub(crate) struct Integral<'a> {
    pub space: &'a Space<'a>,
    pub aim: Option<Aim<'a>>,
    pub budget: &'a Budget,
    margin_units: Vec<f64>,
    /// Whether a margin is the quantity behind a tail, on either side of its threshold.
    is_ranking: bool,
}

impl<'a> Integral<'a> {
    pub fn new(space: &'a Space<'a>, aim: Option<Aim<'a>>, budget: &'a Budget) -> Self {
        let margin_units = space.program.spec.unit_margins(aim.map(|aim| aim.target));
        Self { space, aim, budget, margin_units, is_ranking: false }
    }

    /// The posterior times `size`, for a model whose last target is a tail.
    pub(super) fn ranking(
        space: &'a Space<'a>,
        size: &'a (dyn Fn(&Lane) -> f64 + Sync),
        budget: &'a Budget,
    ) -> Self {
        let aim = Aim { target: space.program.last_target(), size };
        Self { is_ranking: true, ..Self::new(space, Some(aim), budget) }
    }

    pub(super) fn dimension(&self) -> usize {
        self.space.dimension()
    }

    pub(super) fn target(&self) -> Option<usize> {
        self.aim.map(|aim| aim.target)
    }

    pub(super) fn margin_units(&self) -> &[f64] {
        &self.margin_units
    }

    /// Measures each of the event's comparisons by its spread among these particles, so that none
    /// outweighs another by its units alone.
    pub(super) fn scale_margins(&mut self, particles: &[Particle]) {
        let particles = &particles[..particles.len().min(2 * CHUNK)];
        if self.margin_units.len() < 2 || !self.budget.allows(particles.len()) {
            return;
        }
        let frame = Frame::default();
        let runs = self.space.run(&frame.points(particles), |_| &frame, self.target(), &[]);
        for (comparison, unit) in self.margin_units.iter_mut().enumerate() {
            let gaps = runs.lanes.iter().flat_map(|lane| lane.gaps.borrow().clone());
            *unit = unit_of(gaps.filter(|&(own, _)| own == comparison).map(|(_, gap)| gap));
        }
    }

    /// The particles of these runs, with their values and margins.
    pub(super) fn finish(&self, mut runs: Runs) -> Vec<Particle> {
        let mut particles = std::mem::take(&mut runs.particles);
        let Some(aim) = self.aim else { return particles };
        for (particle, lane) in particles.iter_mut().zip(&runs.lanes) {
            let is_whole = particle.log_joint.is_finite() && lane.fault.borrow().is_none();
            let size = if is_whole { (aim.size)(lane).min(f64::MAX) } else { 0.0 };
            particle.log_value = size.ln();
            particle.margin = match lane.margin.get() {
                _ if self.is_ranking && is_whole => {
                    lane.ranked.get().map_or(f64::NEG_INFINITY, |it| it.value)
                }
                _ if size > 0.0 => f64::INFINITY,
                // With a shift, the integrand may vanish inside the event instead.
                Some(margin) if is_whole => -margin.abs(),
                _ => f64::NEG_INFINITY,
            };
        }
        particles
    }

    /// Runs the model on this thread. The caller has paid for it.
    pub(super) fn run(&self, points: &Points, frame: &Frame) -> Vec<Particle> {
        self.finish(self.space.run(points, |_| frame, self.target(), &self.margin_units))
    }

    /// A particle for each point, or none at all if they are over the budget.
    pub(super) fn evaluate(&self, points: &Points, frame: &Frame) -> Vec<Particle> {
        self.in_chunks(points, |chunk| self.run(chunk, frame))
    }

    /// The same for the points of a search, which may be far from all mass.
    pub(super) fn probe(&self, points: &Points, frame: &Frame) -> Vec<Particle> {
        self.in_chunks(points, |chunk| {
            self.finish(self.space.probe(chunk, frame, self.target(), &self.margin_units))
        })
    }

    /// The same on this thread, each with its signed margin. That is NaN if the run gave none.
    pub(super) fn probe_margins(&self, points: &Points) -> Vec<(Particle, f64)> {
        if !self.budget.allows(points.ncols()) {
            return Vec::new();
        }
        let runs = self.space.probe(points, &Frame::default(), self.target(), &self.margin_units);
        let margins = runs.lanes.iter().map(|lane| lane.margin.get().unwrap_or(f64::NAN));
        let margins = Vec::from_iter(margins);
        self.finish(runs).into_iter().zip(margins).collect()
    }

    fn in_chunks(
        &self,
        points: &Points,
        run: impl Fn(&Points) -> Vec<Particle> + Sync,
    ) -> Vec<Particle> {
        let count = points.ncols();
        if count == 0 || !self.budget.allows(count) {
            return Vec::new();
        }
        if count <= CHUNK {
            return run(points);
        }
        let chunks = points.as_slice().chunks(CHUNK * self.dimension());
        let run = |chunk: &[f64]| {
            let columns = chunk.len() / self.dimension();
            run(&Points::from_column_slice(self.dimension(), columns, chunk))
        };
        parallel::flat_map(chunks, run)
    }

    /// The particles of so many simulated runs, but for those that have no density.
    pub(super) fn prior_draws(&self, count: usize, rng: &mut Rng) -> Vec<Particle> {
        let (&Space { program, query, .. }, rows) = (self.space, self.dimension());
        if !self.budget.allows(2 * count) {
            return Vec::new();
        }
        let (numbers, seed) = (program.unknown_numbers(query), rng.seed());
        let mut particles = parallel::flat_map(0..count.div_ceil(CHUNK), |chunk| {
            let (queries, rng) =
                (&[Some(query); CHUNK], &mut Rng::new(mix_seed(seed, chunk as u64)));
            let mut values = Vec::new();
            for run in program
                .simulate_runs(&queries[..CHUNK.min(count - chunk * CHUNK)], None, rng)
                .iter()
                .flatten()
            {
                values.extend(numbers.iter().filter_map(|&(id, index)| run.numbers(id).get(index)));
            }
            let values = Points::from_vec(rows, values.len() / rows, values);
            self.finish(self.space.locate(&values, None, &[]))
        });
        particles.retain(|particle| particle.log_integrand().is_finite());
        particles
    }

    /// Evenly spread draws from `gaussian`. Those where the integrand is zero are left out.
    pub(super) fn sample(
        &self,
        gaussian: &Gaussian,
        count: usize,
        is_search: bool,
        rng: &mut Rng,
    ) -> Vec<Particle> {
        /// Bounds the memory that a search among mostly dead draws takes.
        const BATCH: usize = 4096;
        let mut alive = Vec::new();
        for first in (0..count).step_by(BATCH) {
            let residuals = even_scores(self.dimension(), BATCH.min(count - first), rng);
            let run = if is_search { Self::probe } else { Self::evaluate };
            let particles = run(self, &gaussian.colour(residuals), &gaussian.frame);
            alive.extend(particles.into_iter().filter(|it| it.log_integrand().is_finite()));
        }
        alive
    }
}

/// Evenly spread points of a standard normal.
pub(super) fn even_scores(dimension: usize, count: usize, rng: &mut Rng) -> Points {
    let (set, mut uniforms) = (PointSet::Sobol { seed: rng.seed() }, vec![0.0; count * dimension]);
    uniforms.chunks_mut(count.max(1)).enumerate().for_each(|(row, own)| set.fill(row, 0, own));
    Points::from_row_slice(dimension, count, &normal_scores(&uniforms))
}
