//! The three problems of the AMCI paper.

use amci_runtime::prelude::*;

pub use super::tumour::tumour;
use super::{POSTERIOR_SD, reading, uniform};
use crate::exact::{Rule, Truth, log_normal, tail};
use crate::measure::{Case, Source};
use crate::tail_1d::Tail;
use crate::tail_5d::{COVARIANCE, Tail5};

/// `tail_1d`, `tail_5d` and `tumour`.
pub fn cases() -> Vec<Case> {
    vec![
        Case::new("tail_1d", |rng| {
            let ([y, theta], truth) = tail_1d(rng);
            (Tail { y }.exceeds(theta), truth)
        }),
        Case::new("tail_5d", |rng| {
            let ([y, theta], truth) = tail_5d(rng);
            (Tail5 { y }.exceeds(theta), truth)
        }),
        Case::new("tumour", |rng| {
            let (patient, truth) = tumour(rng);
            (patient.loss(), truth)
        }),
    ]
}

/// A reading and a threshold, with their answer.
pub fn tail_1d(rng: &mut Source) -> ([f64; 2], Truth) {
    let (y, theta) = (reading(rng), uniform(rng, 0.0, 5.0));
    ([y, theta], Truth::event(tail(y / 2.0, POSTERIOR_SD, theta)))
}

/// Readings and thresholds, with their answer.
pub fn tail_5d(rng: &mut Source) -> ([[f64; 5]; 2], Truth) {
    let y = MvNormal::new([0.0; 5], COVARIANCE).draw(rng).map(|x| rng.width() * x + rng.normal());
    let theta = [(); 5].map(|()| uniform(rng, 0.0, 3.0));
    let prior = Gaussian { mean: [0.0; 5], covariance: COVARIANCE };
    let posterior = (0..5).fold(prior, |belief, i| belief.observe(i, y[i], 1.0));
    ([y, theta], Truth::event(posterior.orthant(0, &theta, &Rule::new(20))))
}

#[derive(Clone, Copy)]
struct Gaussian {
    mean: [f64; 5],
    covariance: [[f64; 5]; 5],
}

impl Gaussian {
    /// After seeing component `i` with noise of this variance.
    fn observe(self, i: usize, value: f64, noise: f64) -> Self {
        let Self { mean, covariance } = self;
        let gain =
            covariance[i].map(|covariance_with| covariance_with / (covariance[i][i] + noise));
        Self {
            mean: std::array::from_fn(|j| mean[j] + gain[j] * (value - mean[i])),
            covariance: std::array::from_fn(|j| {
                std::array::from_fn(|k| covariance[j][k] - gain[j] * covariance[i][k])
            }),
        }
    }

    /// The chance that components `i..` all exceed their thresholds, by nested quadrature.
    fn orthant(self, i: usize, thresholds: &[f64; 5], rule: &Rule) -> f64 {
        let (mean, sd) = (self.mean[i], self.covariance[i][i].sqrt());
        if i == 4 {
            return tail(mean, sd, thresholds[i]);
        }
        let peak = self.pull(i, thresholds) / sd;
        let start = ((thresholds[i] - mean) / sd - peak).max(-6.0);
        let term = |(score, weight): (f64, f64)| {
            let rest = self.observe(i, mean + sd * score, 0.0).orthant(i + 1, thresholds, rule);
            weight * log_normal(score, 0.0, 1.0).exp() * rest
        };
        rule.panels(peak + start, peak + start.max(0.0).hypot(6.5), 1).map(term).sum()
    }

    /// How far the later thresholds move component `i`, at the likeliest point of the orthant.
    fn pull(&self, i: usize, thresholds: &[f64; 5]) -> f64 {
        let shift = |j: usize, forces: &[f64; 5]| -> f64 {
            (i..5).map(|k| self.covariance[j][k] * forces[k]).sum()
        };
        // Projected Gauss–Seidel sweeps for the Lagrange multipliers.
        let mut forces = [0.0; 5];
        for j in (0..3).flat_map(|_| i..5) {
            let gap = thresholds[j] - self.mean[j] - shift(j, &forces);
            forces[j] = (forces[j] + gap / self.covariance[j][j]).max(0.0);
        }
        forces[i] = 0.0;
        shift(i, &forces)
    }
}
