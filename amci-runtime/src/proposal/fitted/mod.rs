//! Densities that are fitted to one query, with no network.
//!
//! Each number of an unknown gets a *score*, which has about a standard normal prior whatever its
//! support. All densities here are densities of the scores.

mod adapted;
mod categories;
mod component;
mod gaussian;
mod histogram;
mod hubs;
mod marginal;
mod mixture;
mod score_map;
mod space;

pub(crate) use adapted::Adapted;
pub(crate) use categories::Categories;
pub(crate) use component::Component;
pub(crate) use gaussian::{Frame, Gaussian};
pub(crate) use histogram::Histogram;
pub(crate) use hubs::Hubs;
pub(crate) use marginal::Marginal;
pub(crate) use mixture::Mixture;
pub(crate) use space::{Particle, Points, Runs, Space};
