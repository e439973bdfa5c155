//! Fits proposals to one query.
//!
//! Sequential Monte Carlo moves particles from the prior to the posterior, and on to where a target has
//! its mass. A mixture is fitted to them, and refitted to its own weighted draws. A search that owes
//! nothing to the particles adds what they missed. No answer uses any of these draws.

mod budget;
mod catastrophes;
mod check;
mod climbing;
mod clusters;
mod covariance;
mod descent;
mod design_points;
mod edges;
mod fit;
mod hills;
mod integral;
mod moves;
mod refit;
mod resampling;
mod search;
mod tempering;

pub(crate) use budget::Budget;
pub(crate) use check::{CheckSize, Miss};
pub(crate) use descent::Descent;
pub(crate) use fit::{Attempt, Effort, Fit};
pub(crate) use integral::{Aim, Integral};
pub(crate) use search::Coverage;
pub(crate) use tempering::posterior_particles;
