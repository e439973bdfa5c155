//! Rules for when an answer has had enough draws. Each has a file, with the method that chooses it.

mod absolute_error;
mod fixed_samples;
mod relative_error;

use std::fmt::Debug;
use std::panic::RefUnwindSafe;

pub(super) use absolute_error::AbsoluteError;
pub(super) use relative_error::{DEFAULT_ERROR, RelativeError};

use super::Verdict;

pub(super) trait StoppingRule: Debug + Send + Sync + RefUnwindSafe {
    /// Says what is wrong with its settings, if anything.
    fn check(&self) -> Result<(), String>;

    /// The standard error at which this answer is done, as a share of [`Verdict::scale`]. The draws
    /// double until it is reached.
    fn goal(&self, verdict: &Verdict) -> f64;

    /// The number of draws, if that is known beforehand. It is a promise of a fixed cost, so such an
    /// answer is never adapted.
    fn fixed_samples(&self) -> Option<usize> {
        None
    }
}
