//! Looks inside an estimator, for the command line's figures and pictures.

use super::Engine;
use crate::estimate::{Inquiry, WeightedDraws};
use crate::model::Record;
use crate::proposal::Amortized;
use crate::{Answer, Sampling};

impl Engine {
    /// One answer of one target.
    pub(super) fn answer(
        &self,
        query: &Record,
        (target, element): (usize, usize),
        sampling: &Sampling,
    ) -> Answer {
        let mut inquiry = Inquiry::new(&self.program, Some(self.trained()), query, sampling);
        inquiry.answer(target, element..element + 1).remove(0)
    }

    /// Draws from the posterior proposal, with weights for the posterior. The error says what is
    /// wrong with the query.
    pub fn draws(
        &self,
        query: &Record,
        samples: usize,
        seed: u64,
    ) -> Result<WeightedDraws, String> {
        let query = self.program.complete(query, None)?;
        let proposal = Amortized::new(&self.program, &self.snapshot.trained.posterior, &query, 0);
        Ok(WeightedDraws::new(&proposal, None, samples, 1.05, seed))
    }

    /// Draws from each proposal that aims at one answer. Read without their weights, they show the
    /// proposal itself. There are none if the target uses the posterior proposal alone.
    pub fn target_aware_draws(
        &self,
        query: &Record,
        (target, element): (usize, usize),
        samples: usize,
        seed: u64,
    ) -> Result<Vec<WeightedDraws>, String> {
        let query = self.program.complete(query, Some(target))?;
        let target_aware = &self.snapshot.trained.targets[target];
        let parts = target_aware
            .parts
            .iter()
            .filter(|_| !target_aware.sobol.posterior_only.contains(&element));
        let proposals =
            parts.map(|(_, network)| Amortized::new(&self.program, network, &query, element));
        Ok(proposals
            .map(|proposal| WeightedDraws::new(&proposal, None, samples, 1.0, seed))
            .collect())
    }

    /// The least `N × ReMSE` that self-normalised importance sampling can reach with any proposal:
    /// `(E|f − μ| / μ)²`, the paper's equation 5.
    pub fn snis_bound(
        &self,
        query: &Record,
        target: usize,
        element: usize,
        seed: u64,
    ) -> Option<f64> {
        const SAMPLES: usize = 1024;
        let sampling = Sampling::new().samples(SAMPLES).seed(seed);
        let answer = self.answer(query, (target, element), &sampling);
        let mean = answer.estimate.filter(|&mean| mean != 0.0)?;
        let query = self.program.complete(query, Some(target)).ok()?;
        let proposal = Amortized::new(&self.program, &self.snapshot.trained.posterior, &query, 0);
        let draws = WeightedDraws::new(&proposal, Some(target), SAMPLES, 1.1, seed);
        // `E|f − μ|` is twice the deviation on either side. The side towards zero is the one that
        // posterior draws can see, even when `μ` comes from a rare event.
        let deviation = if draws.is_event {
            mean * (1.0 - mean)
        } else {
            draws.mean(element, |value| ((mean - value) * mean.signum()).max(0.0))
        };
        Some((2.0 * deviation / mean).powi(2))
    }
}
