//! Densities over a model's unknowns, conditioned on a query.
//!
//! A trunk reads the query once. Then each unknown's head gives its next number a density, for a
//! whole block of draws at a time, from the trunk and the numbers drawn before.

mod categories;
mod cells;
mod component;
mod cutter;
mod dependence;
mod draw;
mod earlier;
mod features;
mod fitted;
mod head;
mod level;
mod mixture;
mod network;
mod remember;
mod replay;
mod ruler;
mod scaling;
mod series;
mod site;
mod split;
mod step;
#[cfg(test)]
mod tests;
mod widening;
mod wiring;

pub(crate) use draw::{Batch, Draws, Rounded, Segment};
pub(crate) use fitted::{
    Categories, Component, Frame, Gaussian, Hubs, Marginal, Mixture, Particle, Points, Runs, Space,
};
pub(crate) use network::{Conditioned, Proposal};
pub(crate) use replay::{Coordinates, Position, evaluate, locate, replay, replay_inside};
pub(crate) use ruler::RealCut;
pub(crate) use scaling::Scaling;
pub(crate) use widening::{MAX_SCORE, Widening, normal_scores};
pub(crate) use wiring::{HEAD_WIDTH, Wiring};

/// What a [`Scaling`] and a [`Wiring`] are made of, for `store` to write and read.
pub(crate) mod parts {
    pub(crate) use super::ruler::{RowPosition, Ruler};
    pub(crate) use super::scaling::{Scale, Slot, Standard};
    pub(crate) use super::series::Column;
    pub(crate) use super::split::Split;
    pub(crate) use super::wiring::{Earlier, HeadWiring, View};
}
