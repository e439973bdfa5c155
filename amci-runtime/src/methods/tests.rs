//! What the tests of several methods require.

use crate::{Answer, Status};

/// Requires an `ok` answer within four standard errors of the truth.
#[track_caller]
pub(super) fn assert_agrees(answer: &Answer, truth: f64) {
    assert_eq!(answer.status, Status::Ok, "{answer}");
    let error = (answer.estimate.unwrap() - truth).abs();
    assert!(error <= 4.0 * answer.std_error.unwrap(), "{answer} against {truth}");
}

/// Requires that most answers are `ok`, and that 90 to 99% of those hold the truth.
#[track_caller]
pub(super) fn assert_covers(truth: f64, estimate: impl Fn(u64) -> Answer) {
    let answers: Vec<_> = (0..400).map(&estimate).filter(|a| a.status == Status::Ok).collect();
    assert!(answers.len() > 300, "{} of 400 are ok; the first is {}", answers.len(), estimate(0));
    let hits = answers.iter().filter(|a| a.lower <= Some(truth) && Some(truth) <= a.upper);
    let coverage = hits.count() as f64 / answers.len() as f64;
    assert!((0.90..0.99).contains(&coverage), "coverage is {coverage}");
}
