//! Stops at a standard error in the answer's own units.

use super::StoppingRule;
use crate::estimate::Verdict;

/// An error bar from draws that leave more than this share of the answer unknown is itself unsure.
const LOOSEST: f64 = 0.05;

#[derive(Debug)]
pub struct AbsoluteError(pub f64);

impl StoppingRule for AbsoluteError {
    fn check(&self) -> Result<(), String> {
        Ok(())
    }

    fn goal(&self, verdict: &Verdict) -> f64 {
        (self.0 / verdict.scale()).min(LOOSEST * verdict.size / verdict.scale()).min(f64::MAX)
    }
}
