//! Stops at a standard error that is a share of the answer.

use super::StoppingRule;
use crate::estimate::{Sampling, Verdict};

pub const DEFAULT_ERROR: f64 = 1e-3;

#[derive(Debug)]
pub struct RelativeError(pub f64);

impl Sampling {
    /// Doubles the draws, from 256, until the standard error is this share of the answer. An answer
    /// near zero stops at this share of `0.01 E|f|`.
    pub fn rel_error(self, share: f64) -> Self {
        self.stop_by(RelativeError(share))
    }
}

impl StoppingRule for RelativeError {
    fn check(&self) -> Result<(), String> {
        match self.0 {
            share if share > 0.0 && share.is_finite() => Ok(()),
            share => Err(format!("`rel_error` is {share}, but must be positive and finite")),
        }
    }

    fn goal(&self, _: &Verdict) -> f64 {
        self.0
    }
}
