//! Small models with exact answers. Each is hard for importance sampling in its own way.

pub mod changes;
mod events;
mod families;
mod hard;
mod kinetics;
mod lifetimes;
pub mod paper;
mod posteriors;
mod programs;
mod structures;
mod targets;
mod tumour;

use amci_runtime::prelude::*;

use crate::measure::{Case, Source};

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
        families::cases,
        kinetics::cases,
    ];
    groups.into_iter().flat_map(|group| group()).collect()
}

/// Models that one network, trained on simulated queries, serves badly. None is in [`cases`].
pub fn hard_cases() -> Vec<Case> {
    hard::cases()
}

/// The posterior sd of a standard normal, after one reading with noise 1. Its mean is half the reading.
const POSTERIOR_SD: f64 = std::f64::consts::FRAC_1_SQRT_2;

/// Such a reading.
fn reading(rng: &mut Source) -> f64 {
    rng.wide_normal() + rng.normal()
}

/// The mean of the log of a gamma variable.
fn mean_log_gamma(shape: f64, rate: f64) -> f64 {
    const STEP: f64 = 1e-4;
    (libm::lgamma(shape + STEP) - libm::lgamma(shape - STEP)) / (2.0 * STEP) - rate.ln()
}

/// An unknown with a gamma prior.
fn wide_gamma(rng: &mut Source, shape: f64, rate: f64) -> f64 {
    let value = Gamma::with_shape_rate(shape, rate).draw(rng);
    rng.widen_positive(value, mean_log_gamma(shape, rate))
}

fn uniform(rng: &mut Rng, from: f64, to: f64) -> f64 {
    from + (to - from) * rng.uniform()
}

/// The usual or hard case of this name. Panics if there is none.
pub fn case(name: &str) -> Case {
    cases().into_iter().chain(hard_cases()).find(|case| case.name == name).expect("a case's name")
}
