//! Turns weighted particles into equally weighted ones.

use crate::math::Rng;

/// `count` picks by systematic resampling, from weights that sum to 1. The copies of one particle stay
/// side by side, so the first half of a population is nearly independent of the second.
pub(crate) fn resample<T: Clone>(
    particles: &[T],
    weights: &[f64],
    count: usize,
    rng: &mut Rng,
) -> Vec<T> {
    let (mut picked, mut reached) = (Vec::with_capacity(count), rng.uniform());
    for (particle, weight) in particles.iter().zip(weights) {
        reached += weight * count as f64;
        while picked.len() < (reached as usize).min(count) {
            picked.push(particle.clone());
        }
    }
    picked
}
