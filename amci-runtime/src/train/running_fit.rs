//! How well a network fits, as running means over the last few steps.

use super::objective::Counts;

/// A proposal whose weights have less variance than this has little left to gain.
pub(super) const CLOSE_FIT: f64 = 1e-4;

#[derive(Default)]
pub(super) struct RunningFit {
    pub steps: u64,
    /// The effective share of the draws. `None` until a step has measured it.
    pub relative_ess: Option<f64>,
    /// The share of queries where no draw had any weight.
    pub lost: f64,
}

impl RunningFit {
    pub fn observe(&mut self, counts: Counts) {
        self.steps += 1;
        // One NaN would stay in the running mean for good.
        if counts.queries > 0.0 && counts.efficiency.is_finite() {
            let now = counts.efficiency / counts.queries;
            self.relative_ess = Some(self.relative_ess.map_or(now, |old| old + 0.05 * (now - old)));
            self.lost += 0.1 * (counts.lost / counts.queries - self.lost);
        }
    }

    pub fn is_close(&self) -> bool {
        self.relative_ess.is_some_and(|share| share > 1.0 - CLOSE_FIT)
    }
}
