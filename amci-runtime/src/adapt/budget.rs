//! Counts evaluations of the model, up to a limit.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicUsize};

/// Work is charged before it is shared among threads, so they do not change what fits.
#[derive(Debug)]
pub(crate) struct Budget {
    limit: usize,
    spent: AtomicUsize,
    has_refused: AtomicBool,
    stop: Option<Arc<AtomicBool>>,
}

impl Budget {
    pub fn new(limit: usize) -> Self {
        Self { limit, spent: AtomicUsize::new(0), has_refused: AtomicBool::new(false), stop: None }
    }

    /// Also refuses all work once `stop` is set.
    pub fn stopped_by(self, stop: Option<Arc<AtomicBool>>) -> Self {
        Self { stop, ..self }
    }

    pub fn unlimited() -> Self {
        Self::new(usize::MAX)
    }

    pub fn spent(&self) -> usize {
        self.spent.load(Relaxed)
    }

    pub fn left(&self) -> usize {
        self.limit.saturating_sub(self.spent())
    }

    /// Whether some work has been turned down.
    pub fn has_refused(&self) -> bool {
        self.has_refused.load(Relaxed)
    }

    pub fn spend(&self, evaluations: usize) {
        self.spent.fetch_add(evaluations, Relaxed);
    }

    /// Charges for the work if it fits. After one refusal, nothing does.
    pub fn allows(&self, evaluations: usize) -> bool {
        let is_stopped = self.stop.as_ref().is_some_and(|stop| stop.load(Relaxed));
        if is_stopped || self.has_refused() || evaluations > self.left() {
            self.has_refused.store(true, Relaxed);
            return false;
        }
        self.spend(evaluations);
        true
    }
}
