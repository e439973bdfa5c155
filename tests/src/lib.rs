//! What several of the tests share.

pub mod models;

use amci_runtime::Query;
use amci_runtime::prelude::*;

/// The posterior's standard deviation for a standard normal, given one reading with unit noise.
pub const POSTERIOR_SD: f64 = std::f64::consts::FRAC_1_SQRT_2;

/// An estimator from this many steps, with the default seed.
pub fn trained<M: Model>(steps: u64) -> Estimator<M> {
    Estimator::training().steps(steps).run().unwrap()
}

/// The networks of one edition of a model, under another.
pub fn reused<Old: Model, New: Model>(steps: u64) -> Estimator<New> {
    Estimator::from_bytes(&trained::<Old>(steps).to_bytes()).unwrap()
}

/// Whether the estimator solves for the edge of some event.
pub fn solves_an_edge<M: Model>(estimator: &Estimator<M>) -> bool {
    String::from_utf8_lossy(&estimator.to_bytes()).contains("solved_edges")
}

/// The answers from 100 seeds.
pub fn answers<M: Model>(
    estimator: &Estimator<M>,
    query: &Query<M>,
    sampling: &Sampling,
) -> Vec<Answer> {
    (0..100).map(|seed| estimator.estimate(query, &sampling.clone().seed(seed))).collect()
}

/// Whether an answer is within six standard errors of the truth.
pub fn is_near(answer: &Answer, truth: f64) -> bool {
    (answer.estimate.unwrap() - truth).abs() <= 6.0 * answer.std_error.unwrap()
}

/// Requires that, and that it is `ok`.
#[track_caller]
pub fn assert_agrees(answer: &Answer, truth: f64) {
    assert!(answer.status == Status::Ok && is_near(answer, truth), "{answer} against {truth}");
}

/// Whether an answer's interval holds the truth.
pub fn covers(answer: &Answer, truth: f64) -> bool {
    answer.lower <= Some(truth) && Some(truth) <= answer.upper
}
