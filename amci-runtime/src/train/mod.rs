//! Fits the proposals to a model, with nothing for the user to tune.
//!
//! A survey of simulated queries fixes the units. The posterior proposal is trained first, and
//! shows which targets would gain from proposals of their own. Those start from it. Held-out
//! queries then decide how each is used, and adaptive answers show whether they can be trusted.

mod agreement;
mod annealing;
mod audit;
mod clock;
mod edges;
mod error;
mod fallback;
mod jobs;
mod judgement;
mod learning_rate;
mod minibatch;
mod objective;
mod outliers;
mod particles;
mod plans;
mod queries;
mod rounds;
mod running_fit;
mod settings;
mod survey;
mod trainer;

#[cfg(feature = "cli")]
pub(crate) use agreement::{Agreement, Comparison};
pub(crate) use edges::confirm_edges;
pub use error::TrainError;
pub(crate) use jobs::Job;
pub(crate) use queries::{Example, Queries};
#[cfg(feature = "cli")]
pub(crate) use rounds::Workload;
pub(crate) use rounds::train;
pub use settings::Progress;
pub(crate) use settings::Settings;
pub(crate) use survey::Survey;
pub(crate) use trainer::{CurvePoint, History, Snapshot};
