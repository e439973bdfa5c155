//! Uniform points in the unit cube, addressed by index so that work can be split freely.

use sobol_burley::NUM_DIMENSIONS;
use sobol_burley::parts::{owen_scramble_rev, sobol_rev};

use super::mix_seed;
use super::vector::vectorised;

/// The length of one Sobol sequence.
pub(crate) const MAX_SOBOL_POINTS: usize = 1 << 16;

/// An endless list of points, each uniform on the open unit cube of any dimension.
#[derive(Clone, Copy, Debug)]
pub(crate) enum PointSet {
    Independent {
        seed: u64,
    },
    /// Owen-scrambled Sobol points. Each leading run of 2ᵏ is evenly spread.
    Sobol {
        seed: u64,
    },
}

impl PointSet {
    /// One coordinate of the points from `first` on.
    pub fn fill(self, dimension: usize, first: usize, uniforms: &mut [f64]) {
        let (Self::Independent { seed } | Self::Sobol { seed }) = self;
        let key = mix_seed(seed, dimension as u64);
        if let Self::Independent { .. } = self {
            for (index, uniform) in (first..).zip(uniforms) {
                *uniform = open_unit(mix_seed(key, index as u64));
            }
            return;
        }
        // Past the table of directions, the dimensions repeat with their points in another order.
        let (repeat, direction) =
            (dimension as u32 / NUM_DIMENSIONS, dimension as u32 % NUM_DIMENSIONS);
        let order = mix_seed(!seed, repeat.into()) as u32;
        // A point is linear in its index's bits, so the next one differs by a carry's worth of them.
        let mut carries = [0; 17];
        let (mut point, mut known) = (sobol_rev((first as u32).reverse_bits(), direction), 0);
        for (index, uniform) in (first..).zip(&mut *uniforms) {
            if repeat > 0 {
                point =
                    sobol_rev(owen_scramble_rev((index as u32).reverse_bits(), order), direction);
            }
            *uniform = f64::from_bits(point.into());
            let carry = index.trailing_ones().min(16) as usize;
            while known <= carry {
                carries[known] = sobol_rev(!0 << (31 - known), direction);
                known += 1;
            }
            point ^= carries[carry];
        }
        vectorised!(_ => scramble(uniforms, key, first));
    }
}

/// Turns the points' reversed bits, which `uniforms` hold, into scrambled points.
#[inline(always)]
fn scramble(uniforms: &mut [f64], key: u64, first: usize) {
    for (offset, uniform) in uniforms.iter_mut().enumerate() {
        let scrambled = owen_scramble_rev(uniform.to_bits() as u32, key as u32).reverse_bits();
        // The scramble is only a hash. A random digital shift, and random low bits, make each
        // point exactly uniform, so the estimate has no bias however small its error.
        let leading = u64::from(scrambled ^ (key >> 32) as u32) >> 16 << 48;
        *uniform = open_unit(leading | mix_seed(key, first.wrapping_add(offset) as u64) >> 16);
    }
}

#[inline]
fn open_unit(bits: u64) -> f64 {
    ((bits >> 12) as f64 + 0.5) / (1_u64 << 52) as f64
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sobol_points_fill_each_stratum_once_in_any_dimension() {
        for dimension in [0, 1, 7, 255, 256, 1000] {
            let mut uniforms = [0.0; 128];
            let points = PointSet::Sobol { seed: 3 };
            points.fill(dimension, 0, &mut uniforms[..50]);
            points.fill(dimension, 50, &mut uniforms[50..]);
            let mut strata = uniforms.map(|uniform| (uniform * 128.0) as usize);
            strata.sort_unstable();
            assert_eq!(strata, std::array::from_fn(|stratum| stratum));
        }
    }

    #[test]
    fn a_run_of_points_is_the_same_as_each_point_alone() {
        let points = PointSet::Sobol { seed: 5 };
        for (dimension, first) in [(0, 0), (3, 1000), (40, MAX_SOBOL_POINTS - 300), (300, 77)] {
            let mut run = [0.0; 300];
            points.fill(dimension, first, &mut run);
            for (index, uniform) in (first..).zip(run) {
                let mut alone = [0.0];
                points.fill(dimension, index, &mut alone);
                assert_eq!([uniform], alone);
            }
        }
    }

    #[test]
    fn coordinates_are_uniform_and_uncorrelated_over_seeds() {
        const SEEDS: u64 = 40_000;
        let kinds: [fn(u64) -> PointSet; 2] =
            [|seed| PointSet::Sobol { seed }, |seed| PointSet::Independent { seed }];
        for points in kinds {
            let product = |seed| {
                let coordinate = |dimension| {
                    let mut uniform = [0.0];
                    points(seed).fill(dimension, 5, &mut uniform);
                    uniform[0]
                };
                coordinate(0) * coordinate(1) * coordinate(256)
            };
            let mean = (0..SEEDS).map(product).sum::<f64>() / SEEDS as f64;
            let std_error = ((1.0 / 27.0 - 1.0 / 64.0) / SEEDS as f64).sqrt();
            assert!((mean - 0.125).abs() < 4.0 * std_error, "{mean}");
        }
    }
}
