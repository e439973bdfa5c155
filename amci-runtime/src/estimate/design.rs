//! Splits a row's draws into independent replicates, whose spread gives the error bar.

use super::{Sampler, Sampling};
use crate::math::{MAX_SOBOL_POINTS, PointSet, Rng, mix_seed};
use crate::proposal::{Segment, Widening};

/// Sobol points converge faster in few large sets. Independent draws lose nothing in many.
const SOBOL_REPLICATES: usize = 8;
const IID_REPLICATES: usize = 32;
/// With less widening than this the integrand is not damped at the faces of the cube, and rotating
/// points across them would cost precision.
const WIDENING_TO_ROTATE: f64 = 1.25;

/// The noise for one row. Every proposal is driven by the same noise, so that their errors partly
/// cancel in the ratio.
#[derive(Clone, Debug)]
pub(super) struct Design {
    pub replicates: Vec<Replicate>,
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
        let size = match sampler {
            _ if samples < Sampling::MIN_SAMPLES => samples,
            Sampler::Sobol => (1 << (samples / SOBOL_REPLICATES).ilog2()).min(MAX_SOBOL_POINTS),
            Sampler::Iid => samples / IID_REPLICATES,
        };
        let mut rng = Rng::new(seed);
        let replicate = |first: usize| {
            let (own_size, seed) = (size.min(samples - first), mix_seed(seed, first as u64));
            match sampler {
                Sampler::Iid => Replicate {
                    points: PointSet::Independent { seed },
                    shift: 0.0,
                    rotation: 0.0,
                    size: own_size,
                    weight: 1.0,
                },
                Sampler::Sobol => Replicate {
                    points: PointSet::Sobol { seed },
                    // Evenly spread points put the same count on each side of a step in the integrand,
                    // scramble after scramble, so replicates would agree and all be wrong. Moving each
                    // by a few gaps between points makes that error show.
                    shift: (2.0 * rng.uniform() - 1.0) * (4.0 / size as f64).min(0.2)
                        / (dimensions.max(1) as f64).sqrt(),
                    // In a tail the gaps are far wider than that shift. This is up to one gap anywhere.
                    rotation: rng.uniform() / size as f64,
                    size: own_size,
                    // Left-over points are not evenly spread, and at full weight would spoil the rest.
                    weight: (own_size as f64 / size as f64).powi(2),
                },
            }
        };
        Self { replicates: (0..samples).step_by(size).map(replicate).collect() }
    }

    pub fn samples(&self) -> usize {
        self.replicates.iter().map(|replicate| replicate.size).sum()
    }

    /// Continues each replicate to twice its length.
    pub fn double(&mut self) {
        self.replicates.iter_mut().for_each(|replicate| replicate.size *= 2);
    }

    /// The points that come after the first `done` of each replicate, with the replicate's index, in
    /// runs of at most `longest`.
    pub fn segments(
        &self,
        done: usize,
        longest: usize,
        factor: f64,
    ) -> impl Iterator<Item = (usize, Segment)> {
        self.replicates.iter().enumerate().flat_map(
            move |(index, &Replicate { points, shift, rotation, size, .. })| {
                let widening = Widening { factor, shift };
                let rotation = if factor < WIDENING_TO_ROTATE { 0.0 } else { rotation };
                (done..size).step_by(longest).map(move |first| {
                    (
                        index,
                        Segment {
                            first,
                            rotation,
                            ..Segment::new(points, longest.min(size - first), widening)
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
            let counts: Vec<usize> = design.segments(0, 128, 2.0).map(count_above).collect();
            counts.iter().all(|&count| count == counts[0])
        };
        let agreements = (0..200).filter(do_replicates_agree).count();
        assert!(agreements < 20, "{agreements}");
    }
}
