//! SOAP: dfdx's Adam, along the principal axes of each layer's gradients.

use std::sync::Arc;

use dfdx::tensor::{Cpu, Storage, Tensor, TensorFromVec};
use dfdx::tensor_ops::AdamConfig;

use super::basis::Basis;
use super::{Architecture, Weights};
use crate::math::parallel;

type Buffer = <Cpu as Storage<f32>>::Vec;

/// No gradient counts for more than this many usual ones, so one wild batch cannot undo training.
const CLIP: f32 = 2.0;
const EPSILON: f32 = 1e-7;
const STEPS_BETWEEN_REFRESHES: i32 = 16;
/// Turning a longer side of a layer to its principal axes would cost too much.
const MAX_TURNED_SIDE: usize = 256;

/// Adam with a clipped gradient, along the axes of a [`Basis`] for each layer.
pub(crate) struct Soap {
    layers: Vec<LayerState>,
    gradient: Vec<f32>,
    steps: i32,
    /// A slow average of the gradient's length.
    usual_norm: f32,
}

/// The moments are along the basis.
struct LayerState {
    basis: Basis,
    mean: Buffer,
    mean_square: Buffer,
    gradient: Buffer,
    step: Tensor<(usize,), f32, Cpu>,
}

impl Soap {
    pub fn new(architecture: &Architecture) -> Self {
        Self::turning(architecture, MAX_TURNED_SIDE)
    }

    /// Along each weight's own axis, as Adam was published.
    pub fn plain(architecture: &Architecture) -> Self {
        Self::turning(architecture, 0)
    }

    fn turning(architecture: &Architecture, max_side: usize) -> Self {
        let state = |(_, layer)| LayerState::new(Basis::new(layer, max_side));
        Self {
            layers: architecture.layers().map(state).collect(),
            gradient: vec![0.0; architecture.weight_count()],
            steps: 0,
            usual_norm: 0.0,
        }
    }

    /// Descends along the sum of `parts`, taken in order. A gradient that is not finite is skipped.
    pub fn step<'a>(
        &mut self,
        weights: &mut Weights,
        parts: impl IntoIterator<Item = &'a [f32]>,
        learning_rate: f64,
    ) {
        self.gradient.fill(0.0);
        for part in parts {
            self.gradient.iter_mut().zip(part).for_each(|(sum, value)| *sum += value);
        }
        let norm = norm(&self.gradient);
        if !norm.is_normal() {
            return;
        }
        if self.steps == 0 {
            self.usual_norm = norm;
        }
        let clipped = norm.min(CLIP * self.usual_norm);
        self.usual_norm += 0.05 * (clipped - self.usual_norm);
        // Gradients shrink by orders of magnitude as proposals near perfection. In units of the
        // usual one they keep their distance from Adam's epsilon, which damps only rounding errors.
        let scale = clipped / norm / self.usual_norm;
        self.steps = self.steps.saturating_add(1);
        let (betas, eps) = ([0.9, 0.99], EPSILON.into());
        let config = AdamConfig { lr: learning_rate, betas, eps, ..AdamConfig::default() };

        let (mut gradient, mut weights) = (&self.gradient[..], &mut Arc::make_mut(weights)[..]);
        let work: Vec<_> = (self.layers.iter_mut())
            .map(|layer| {
                let own = ..layer.basis.size();
                (layer, gradient.split_off(own).zip(weights.split_off_mut(own)))
            })
            .collect();
        parallel::map(work, |(layer, numbers)| {
            let (gradient, weights) = numbers.expect("the layers hold all the weights");
            layer.gradient.iter_mut().zip(gradient).for_each(|(own, value)| *own = value * scale);
            layer.step(weights, &config, self.steps);
        });
    }
}

impl LayerState {
    fn new(basis: Basis) -> Self {
        let (device, size) = (Cpu::default(), basis.size());
        let zeros = || {
            Storage::<f32>::try_alloc_len(&device, size)
                .expect("allocation aborts rather than fails")
        };
        let step = device.tensor_from_vec(vec![0.0; size], (size,));
        Self { basis, mean: zeros(), mean_square: zeros(), gradient: zeros(), step }
    }

    fn step(&mut self, weights: &mut [f32], config: &AdamConfig, steps: i32) {
        let Self { basis, mean, mean_square, gradient, step } = self;
        basis.interleave(gradient);
        let is_early = steps < STEPS_BETWEEN_REFRESHES;
        if is_early || steps % 2 == 0 {
            basis.observe(gradient);
        }
        if is_early || steps % STEPS_BETWEEN_REFRESHES == 0 {
            basis.turn_to_weights(mean);
            basis.refresh();
            basis.turn_to_axes(mean);
        }
        basis.turn_to_axes(gradient);
        // A gradient of the usual length can still be wild along axes that have seen little of any.
        if !is_early {
            let surprise = surprise(gradient, mean_square)
                * (1.0 - config.betas[1].powi(steps - 1)).sqrt() as f32;
            gradient.iter_mut().for_each(|value| *value *= (CLIP / surprise).min(1.0));
        }
        // A floor keeps the moments from turning subnormal and slow.
        gradient.iter_mut().for_each(|value| *value += 1e-16);
        step.fill_with_zeros();
        config.try_update(steps, step, mean, mean_square, gradient).expect("the CPU cannot fail");
        step.copy_into(gradient);
        basis.turn_to_weights(gradient);
        basis.add(gradient, weights);
    }
}

/// The root mean square of the gradient, in units of its usual size along each axis.
fn surprise(gradient: &[f32], mean_square: &[f32]) -> f32 {
    let mut partial = [0.0; 16];
    for (gradient, usual) in gradient.chunks(partial.len()).zip(mean_square.chunks(partial.len())) {
        let squares =
            gradient.iter().zip(usual).map(|(own, usual)| own * own / (usual + EPSILON * EPSILON));
        partial.iter_mut().zip(squares).for_each(|(sum, square)| *sum += square);
    }
    (partial.iter().sum::<f32>() / gradient.len() as f32).sqrt()
}

fn norm(values: &[f32]) -> f32 {
    // Separate partial sums let the loop vectorise.
    let mut partial = [0.0; 16];
    for chunk in values.chunks(partial.len()) {
        partial.iter_mut().zip(chunk).for_each(|(sum, value)| *sum += value * value);
    }
    partial.iter().sum::<f32>().sqrt()
}
