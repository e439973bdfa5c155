//! Stops at a number of draws.

use super::StoppingRule;
use crate::estimate::{Sampling, Verdict};

#[derive(Debug)]
struct FixedSamples(usize);

impl Sampling {
    /// Makes exactly this many draws from each proposal. Powers of two suit Sobol points best. An
    /// estimator then checks its answer, but never adapts, so that each query has a fixed cost.
    pub fn samples(self, samples: usize) -> Self {
        self.stop_by(FixedSamples(samples))
    }
}

impl StoppingRule for FixedSamples {
    fn check(&self) -> Result<(), String> {
        match self.0 {
            1..=Sampling::MAX_SAMPLES => Ok(()),
            samples => Err(format!(
                "`samples` is {samples}, but must be from 1 to {}",
                Sampling::MAX_SAMPLES
            )),
        }
    }

    fn goal(&self, _: &Verdict) -> f64 {
        f64::INFINITY
    }

    fn fixed_samples(&self) -> Option<usize> {
        Some(self.0)
    }
}
