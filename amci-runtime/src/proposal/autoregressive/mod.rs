//! Autoregressive proposals from a trained network.
//!
//! A trunk reads the query once. Then each unknown's head gives its next number a conditional density,
//! for a whole block of draws at a time, from the trunk and the numbers drawn before.

mod amortized;
mod ancestral;
mod conditional;
mod coordinates;
mod draws;
mod edge;
mod head;
mod inputs;
mod network;
mod profile;
#[cfg(test)]
mod tests;

pub(crate) use amortized::Amortized;
pub(crate) use ancestral::Batch;
pub(crate) use coordinates::Coordinates;
pub(crate) use draws::Draws;
pub(crate) use edge::SolvedEdge;
pub(crate) use inputs::{HEAD_WIDTH, Wiring};
pub(crate) use network::Network;
pub(crate) use profile::Profile;

/// What a [`Profile`] and a [`Wiring`] are made of, for `store` to write and read.
pub(crate) mod parts {
    pub(crate) use super::conditional::{ChangePoint, Column, Family, RowPosition, Thresholds};
    pub(crate) use super::inputs::{Earlier, HeadWiring, Scale, Scaling, Slot, Standard, View};
}
