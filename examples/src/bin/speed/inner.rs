//! The network's layers beside the kernel's peak, and generated densities beside hand-written ones.

use std::f64::consts::TAU;
use std::hint::black_box;

use amci_runtime::benchmarks::{self, BLOCK};
use amci_runtime::prelude::*;
use examples::tail_5d::{COVARIANCE, Tail5};

use crate::seconds;

/// Floating-point operations a second: in a head of `tail_5d`, and at the kernel's peak.
pub fn operations() -> [f64; 2] {
    let ((head, in_head), (kernel, in_kernel)) = (benchmarks::head(11, 18), benchmarks::kernel());
    [in_head as f64 / seconds(head), in_kernel as f64 / seconds(kernel)]
}

/// Densities a second, generated and by hand. `by_hand` gets each variable's numbers: the query's, then a run's.
fn rates<M: Model>(variables: usize, by_hand: impl Fn(&[&[f64]], &[&[f64]]) -> f64) -> [f64; 2] {
    let (mut generated, runs) = benchmarks::density::<M>();
    let runs: Vec<Vec<&[f64]>> =
        runs.iter().map(|run| (0..variables).map(|id| run.numbers(id)).collect()).collect();
    let by_hand = || black_box(&runs).iter().map(|run| by_hand(&runs[0], run)).sum::<f64>();
    assert!((generated() / by_hand() - 1.0).abs() < 1e-9, "the two densities differ");
    [seconds(generated), seconds(by_hand)].map(|time| BLOCK as f64 / time)
}

pub fn tail_density() -> [f64; 2] {
    let prior = MvNormal::new([0.0; 5], COVARIANCE);
    rates::<Tail5>(3, |query, run| {
        let x: [f64; 5] = std::array::from_fn(|i| run[0][i]);
        let squares: f64 = x.iter().zip(query[1]).map(|(x, y)| (y - x).powi(2)).sum();
        let exceeds = x.iter().zip(query[2]).all(|(x, theta)| x > theta);
        prior.log_density(&x) - 0.5 * squares - 2.5 * TAU.ln() + f64::from(exceeds)
    })
}
