//! Small dense networks: tensors, the tape, the optimiser and the fused kernels.
//!
//! This is the only module that uses dfdx.

mod basis;
mod fused;
mod graph;
mod kernels;
mod matrix;
mod optimiser;
mod product;
#[cfg(test)]
mod tests;
mod weights;

pub(crate) use graph::{Activation, Graph, Node};
pub(crate) use matrix::Matrix;
pub(crate) use optimiser::Soap;
pub(crate) use product::repeat_product;
pub(crate) use weights::{Architecture, Init, Layer, Weights};
