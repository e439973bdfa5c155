//! Small models with exact answers. Each is hard for importance sampling in its own way.

pub mod changes;
mod events;
mod lifetimes;
pub mod paper;
mod posteriors;
mod programs;
mod structures;
mod targets;

use amci_runtime::prelude::Rng;

use crate::measure::Case;

/// Every model, the paper's first.
pub fn cases() -> Vec<Case> {
    let groups = [
        paper::cases,
        events::cases,
        targets::cases,
        posteriors::cases,
        structures::cases,
        changes::cases,
        lifetimes::cases,
        programs::cases,
    ];
    groups.into_iter().flat_map(|group| group()).collect()
}

/// The posterior sd of a standard normal, after one reading with noise 1. Its mean is half the reading.
const POSTERIOR_SD: f64 = std::f64::consts::FRAC_1_SQRT_2;

/// Such a reading.
fn reading(rng: &mut Rng) -> f64 {
    rng.normal() + rng.normal()
}

fn uniform(rng: &mut Rng, from: f64, to: f64) -> f64 {
    from + (to - from) * rng.uniform()
}
