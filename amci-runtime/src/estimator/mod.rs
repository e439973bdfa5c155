//! The public handles: on a trained model, and on one that adapts to each query.

mod adaptive;
#[cfg(feature = "cli")]
mod checkup;
mod engine;
mod handle;
#[cfg(feature = "cli")]
mod inspect;
mod paper;
mod posterior;
mod questions;
mod training;

pub use adaptive::Adaptive;
#[cfg(feature = "cli")]
pub(crate) use checkup::{Calibration, Checkup, Precision};
pub(crate) use engine::Engine;
pub use handle::{Answers, Estimator};
pub use posterior::Posterior;
pub use questions::Search;
pub use training::Training;
