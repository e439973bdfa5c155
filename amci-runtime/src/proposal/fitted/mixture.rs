//! A defensive mixture, fitted to one integrand of one query.

use super::{Component, Particle, Points, Runs, Space};
use crate::math::{ln_sum_exp, sorted_by};
use crate::proposal::Segment;

/// Every part's share is a whole number of these. Sobol points then fall in each in exact proportion.
const SLOTS: usize = 128;
/// The prior's weight beside the fit's. In few dimensions its draws can land in small modes that the fit
/// lacks, so there it gets the second figure, over the dimension.
const PRIOR_SHARE: (f64, f64) = (1.0 / 32.0, 0.25);
/// The share of each component's draws that are overdispersed.
const WIDE_SHARE: f64 = 1.0 / 8.0;

/// Its components, an overdispersed normal copy of each, and the prior. Those two bound the weights
/// where the fit is too narrow.
#[derive(Clone, Debug)]
pub(crate) struct Mixture {
    /// The last stands for the prior.
    components: Vec<Component>,
    /// For each slot, twice the index of its component, plus 1 for the overdispersed copy.
    slots: Vec<usize>,
    /// By the same numbers.
    log_shares: Vec<f64>,
}

impl Mixture {
    /// Past this many, the least shares would crowd out the components that matter.
    pub const MAX_COMPONENTS: usize = 24;

    /// With no components, it is the prior alone. With too many, the lightest are left out.
    pub fn new(components: Vec<Component>, dimension: usize) -> Self {
        let mut components = sorted_by(components, |it| -it.mass);
        components.truncate(Self::MAX_COMPONENTS);
        let total: f64 = components.iter().map(|component| component.mass).sum();
        components.iter_mut().for_each(|component| component.mass /= total);
        let prior_share = PRIOR_SHARE.0.max(PRIOR_SHARE.1 / dimension as f64);
        components.push(Component::standard(dimension, prior_share));
        let mut counts = vec![1; 2 * components.len()];
        for _ in counts.len()..SLOTS {
            let claim = |part: usize| {
                let share = [1.0 - WIDE_SHARE, WIDE_SHARE][part % 2];
                share * components[part / 2].mass / (counts[part] as f64 + 0.5)
            };
            let neediest = (0..counts.len()).max_by(|&a, &b| claim(a).total_cmp(&claim(b)));
            counts[neediest.unwrap_or(0)] += 1;
        }
        let parts = counts.iter().enumerate();
        Self {
            components,
            slots: parts.flat_map(|(part, &count)| std::iter::repeat_n(part, count)).collect(),
            log_shares: counts.iter().map(|&count| (count as f64 / SLOTS as f64).ln()).collect(),
        }
    }

    /// The fitted ones, heaviest first. Their masses sum to 1.
    pub fn components(&self) -> &[Component] {
        &self.components[..self.components.len() - 1]
    }

    /// Runs the model at one draw for each point of `segments`.
    pub fn draw(
        &self,
        space: &Space<'_>,
        segments: &[Segment],
        target: Option<usize>,
        margin_units: &[f64],
    ) -> Runs {
        let dimension = space.dimension();
        let count: usize = segments.iter().map(|segment| segment.count).sum();
        let categories = self.components.iter().map(|it| it.categories.count()).max().unwrap_or(0);
        let mut uniforms = vec![0.0; (1 + categories + dimension) * count];
        for (row, mut rest) in uniforms.chunks_mut(count).enumerate() {
            for segment in segments {
                let own;
                (own, rest) = rest.split_at_mut(segment.count);
                segment.fill(row, own);
            }
        }
        let (picks, uniforms) = uniforms.split_at(count);
        let parts: Vec<usize> =
            picks.iter().map(|pick| self.slots[(pick * SLOTS as f64) as usize]).collect();

        let mut points = Points::zeros(dimension, count);
        for part in 0..self.log_shares.len() {
            let lanes: Vec<usize> = (0..count).filter(|&lane| parts[lane] == part).collect();
            if lanes.is_empty() {
                continue;
            }
            let uniform = |row: usize, lane: usize| uniforms[row * count + lane];
            let own = self.components[part / 2].draw(&lanes, uniform, part % 2 == 1);
            for (point, &lane) in own.as_slice().chunks(dimension).zip(&lanes) {
                points.as_mut_slice()[lane * dimension..][..dimension].copy_from_slice(point);
            }
        }
        let frame_of = |lane: usize| &self.components[parts[lane] / 2].gaussian.frame;
        space.run(&points, frame_of, target, margin_units)
    }

    /// For each particle in turn, the log of each part's term in the density.
    fn log_terms(&self, particles: &[Particle]) -> Vec<f64> {
        let parts = self.log_shares.len();
        let mut terms = vec![0.0; parts * particles.len()];
        for (index, component) in self.components.iter().enumerate() {
            for (own, terms) in
                component.log_densities(particles).iter().zip(terms.chunks_mut(parts))
            {
                for (part, log_density) in (2 * index..).zip(own) {
                    terms[part] = self.log_shares[part] + log_density;
                }
            }
        }
        terms
    }

    pub fn log_densities(&self, particles: &[Particle]) -> Vec<f64> {
        self.log_terms(particles).chunks(self.log_shares.len()).map(ln_sum_exp).collect()
    }

    /// `ln(p(x, y) / q(x))` for each particle.
    pub fn log_weights(&self, particles: &[Particle]) -> Vec<f64> {
        let pairs = particles.iter().zip(self.log_densities(particles));
        pairs.map(|(particle, log_density)| particle.log_joint - log_density).collect()
    }

    /// For each particle: its log density, and how it is shared among the fitted components.
    pub fn responsibilities(&self, particles: &[Particle]) -> Vec<(f64, Vec<f64>)> {
        let share = |terms: &mut [f64]| {
            let fitted = 2 * self.components().len();
            let log_fitted = crate::math::normalise_logs(&mut terms[..fitted]);
            let shares = terms[..fitted].chunks(2).map(|parts| parts[0] + parts[1]).collect();
            (ln_sum_exp(&[log_fitted, terms[fitted], terms[fitted + 1]]), shares)
        };
        self.log_terms(particles).chunks_mut(self.log_shares.len()).map(share).collect()
    }

    /// The log of its density over that of its plain normal fits, which have no defensive tails.
    pub fn log_overdispersion(&self, particle: &Particle) -> f64 {
        let particles = std::slice::from_ref(particle);
        let term = |it: &Component| it.mass.ln() + it.log_plain_density(particle);
        let terms: Vec<f64> = self.components().iter().map(term).collect();
        if terms.is_empty() { 0.0 } else { self.log_densities(particles)[0] - ln_sum_exp(&terms) }
    }
}
