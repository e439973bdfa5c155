//! Splits a row's draws into independent replicates, whose spread gives the error bar.

use super::{Sampler, Sampling};
use crate::math::{MAX_SOBOL_POINTS, PointSet, Rng, mix_seed};
use crate::proposal::{Overdispersion, Segment};

/// Sobol points converge faster in few large sets. Independent draws lose nothing in many.
pub(super) const SOBOL_REPLICATES: usize = 8;
const IID_REPLICATES: usize = 32;
/// The fewest points in a replicate whose first half is judged too.
pub(super) const SHORTEST_HALVED: usize = 32;
/// With less overdispersion than this the integrand is not damped at the faces of the cube, and rotating
/// points across them would cost precision.
const OVERDISPERSION_TO_ROTATE: f64 = 1.25;

/// The noise for one row. Every proposal is driven by the same noise, so that their errors partly
/// cancel in the ratio.
#[derive(Clone, Debug)]
pub(super) struct Design {
    pub replicates: Vec<Replicate>,
    pub seed: u64,
    sampler: Sampler,
    dimensions: usize,
    /// The size that its replicates had at first.
    first_size: usize,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Replicate {
    points: PointSet,
    shift: f64,
    rotation: f64,
    pub size: usize,
    /// How much each of its draws counts.
    pub weight: f64,
}

impl Design {
    /// `dimensions` is roughly how many numbers one draw has.
    pub fn new(sampler: Sampler, samples: usize, dimensions: usize, seed: u64) -> Self {
        Self::with_replicates(sampler, samples, SOBOL_REPLICATES, dimensions, seed)
    }

    /// With at least this many scrambles, if the points are Sobol's.
    pub fn with_replicates(
        sampler: Sampler,
        samples: usize,
        scrambles: usize,
        dimensions: usize,
        seed: u64,
    ) -> Self {
        let size = match sampler {
            _ if samples < Sampling::MIN_SAMPLES => samples,
            Sampler::Sobol => (1 << (samples / scrambles).ilog2()).min(MAX_SOBOL_POINTS),
            Sampler::Iid => samples / IID_REPLICATES,
        };
        let mut design =
            Self { replicates: Vec::new(), seed, sampler, dimensions, first_size: size };
        let mut rng = Rng::new(seed);
        for first in (0..samples).step_by(size) {
            // Left-over points are not evenly spread, and at full weight would spoil the rest.
            let own = size.min(samples - first);
            let weight =
                if sampler == Sampler::Iid { 1.0 } else { (own as f64 / size as f64).powi(2) };
            design.push(own, weight, &mut rng);
        }
        design
    }

    fn push(&mut self, size: usize, weight: f64, rng: &mut Rng) {
        let seed = mix_seed(self.seed, (self.replicates.len() * self.first_size) as u64);
        let gap = (self.first_size as f64).recip();
        self.replicates.push(match self.sampler {
            Sampler::Iid => {
                let points = PointSet::Independent { seed };
                Replicate { points, shift: 0.0, rotation: 0.0, size, weight }
            }
            Sampler::Sobol => Replicate {
                points: PointSet::Sobol { seed },
                // Evenly spread points put the same count on each side of a step in the integrand,
                // scramble after scramble, so replicates would agree and all be wrong. Moving each
                // by a few gaps between points makes that error show.
                shift: (2.0 * rng.uniform() - 1.0) * (4.0 * gap).min(0.2)
                    / (self.dimensions.max(1) as f64).sqrt(),
                // In a tail the gaps are far wider than that shift. This is up to one gap anywhere.
                rotation: rng.uniform() * gap,
                size,
                weight,
            },
        });
    }

    pub fn samples(&self) -> usize {
        self.replicates.iter().map(|replicate| replicate.size).sum()
    }

    /// Continues each replicate to twice its length.
    pub fn lengthen(&mut self) {
        self.replicates.iter_mut().for_each(|replicate| replicate.size *= 2);
    }

    /// The start of each replicate, up to this many points.
    pub fn cut_to(&self, longest: usize) -> Self {
        let mut cut = self.clone();
        cut.replicates
            .iter_mut()
            .for_each(|replicate| replicate.size = replicate.size.min(longest));
        cut
    }

    /// The first half of each replicate, if they are Sobol's, whole and long enough to be halved.
    pub fn first_halves(&self) -> Option<Self> {
        let is_whole = |it: &Replicate| it.weight == 1.0 && it.size >= SHORTEST_HALVED;
        (self.sampler == Sampler::Sobol && self.replicates.iter().all(is_whole)).then(|| {
            let mut halves = self.clone();
            halves.replicates.iter_mut().for_each(|replicate| replicate.size /= 2);
            halves
        })
    }

    /// Adds as many replicates as it has.
    pub fn replicate(&mut self) {
        let mut rng = Rng::new(mix_seed(!self.seed, self.replicates.len() as u64));
        for Replicate { size, weight, .. } in self.replicates.clone() {
            self.push(size, weight, &mut rng);
        }
    }

    /// The points of each replicate that come after those that are `done`, with the replicate's index,
    /// in runs of at most `longest`.
    pub fn segments(
        &self,
        done: &[usize],
        longest: usize,
        factor: f64,
    ) -> impl Iterator<Item = (usize, Segment)> {
        self.replicates.iter().enumerate().flat_map(
            move |(index, &Replicate { points, shift, rotation, size, .. })| {
                let overdispersion = Overdispersion { factor, shift };
                let rotation = if factor < OVERDISPERSION_TO_ROTATE { 0.0 } else { rotation };
                (done.get(index).copied().unwrap_or(0)..size).step_by(longest).map(move |first| {
                    (
                        index,
                        Segment {
                            first,
                            rotation,
                            ..Segment::new(points, longest.min(size - first), overdispersion)
                        },
                    )
                })
            },
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn replicates_do_not_all_miss_a_step_in_the_same_way() {
        // Just inside the tenth gap of 128, so that points left in their gaps would nearly all be above it.
        let step = 9.01 / 128.0;
        let do_replicates_agree = |&seed: &u64| {
            let count_above = |(_, segment): (usize, Segment)| {
                let mut uniforms = [0.0; 128];
                segment.fill(0, &mut uniforms);
                uniforms.iter().filter(|&&uniform| (step..0.5).contains(&uniform)).count()
            };
            let design = Design::new(Sampler::Sobol, 1024, 1, seed);
            let counts: Vec<usize> = design.segments(&[], 128, 2.0).map(count_above).collect();
            counts.iter().all(|&count| count == counts[0])
        };
        let agreements = (0..200).filter(do_replicates_agree).count();
        assert!(agreements < 20, "{agreements}");
    }

    #[test]
    fn replicates_that_are_not_rotated_are_shifted_across_a_step() {
        let do_replicates_agree = |&seed: &u64| {
            let count_above = |(_, segment): (usize, Segment)| {
                let mut uniforms = [0.0; 128];
                segment.fill(0, &mut uniforms);
                let scores = crate::proposal::normal_scores(&uniforms);
                scores.iter().filter(|&score| score + segment.overdispersion.shift > 1e-4).count()
            };
            let design = Design::new(Sampler::Sobol, 1024, 1, seed);
            let counts: Vec<usize> = design.segments(&[], 128, 1.0).map(count_above).collect();
            counts.iter().all(|&count| count == counts[0])
        };
        assert!((0..200).filter(do_replicates_agree).count() < 20);
    }
}
