//! Lets the estimator see, and tighten, the solves that a model's code makes.

use std::cell::Cell;

use super::Solver;

/// What a strict solve does to the tolerances, and to the step limit. It needs about 2.5 times the steps.
const TIGHTENING: f64 = 0.01;
const EXTRA_STEPS: usize = 10;

thread_local! {
    static HAS_FAILED: Cell<bool> = const { Cell::new(false) };
    static IS_STRICT: Cell<bool> = const { Cell::new(false) };
    static LOOSEST: Cell<f64> = const { Cell::new(0.0) };
}

/// Marks the current run as spoilt, even if the model's code swallows the solver's NaN.
pub(crate) fn note_failed_solve() {
    HAS_FAILED.set(true);
}

/// Whether a solve has failed since this was last asked. The failure is then forgotten.
#[inline]
pub(crate) fn take_failed_solve() -> bool {
    HAS_FAILED.replace(false)
}

/// Runs `code`, and returns the loosest relative tolerance that it solved with, or 0 for none.
/// An absolute tolerance counts as 1, since the size of the state is not known.
pub(crate) fn watch_solves(is_strict: bool, code: impl FnOnce()) -> f64 {
    let outer = (IS_STRICT.replace(is_strict), LOOSEST.replace(0.0));
    code();
    IS_STRICT.set(outer.0);
    LOOSEST.replace(outer.1)
}

impl Solver {
    /// The settings for a solve that starts now.
    #[inline]
    pub(super) fn watched(&self) -> Self {
        let tolerance = if self.absolute_tolerance > 0.0 { 1.0 } else { self.relative_tolerance };
        LOOSEST.set(LOOSEST.get().max(tolerance));
        if !IS_STRICT.get() {
            return *self;
        }
        Self {
            relative_tolerance: (self.relative_tolerance * TIGHTENING).max(super::LEAST_TOLERANCE),
            absolute_tolerance: self.absolute_tolerance * TIGHTENING,
            max_steps: self.max_steps.saturating_mul(EXTRA_STEPS),
            ..*self
        }
    }
}
