//! Variational importance sampling, for discrete factor graphs.
//!
//! A [`Projection`] approximates the graph by independent variables, and a [`Sampler`] uses one
//! projection, or a mixture of two, as its proposal. The methods are those of Hernández-González
//! and Cerquides, "A Robust Solution to Variational Importance Sampling of Minimum Variance" (2020).
//!
//! ```
//! use amci_runtime::methods::vis::{FactorGraph, Projection, Sampler, Share};
//!
//! // Three switches in a row, whose neighbours tend to agree.
//! let mut graph = FactorGraph::new(&[2, 2, 2])?;
//! graph.add_factor(&[0], &[1.0, 3.0])?;
//! graph.add_factor(&[0, 1], &[2.0, 1.0, 1.0, 2.0])?;
//! graph.add_factor(&[1, 2], &[2.0, 1.0, 1.0, 2.0])?;
//!
//! let (narrow, wide) = (Projection::mean_field(&graph), Projection::min_entropy(&graph, 7)?);
//! let sampler = Sampler::mixture(&graph, &narrow, &wide, Share::Fixed(0.1))?;
//! let log_z = sampler.log_partition(10_000, 1);
//! assert!((log_z.estimate.unwrap() - 36_f64.ln()).abs() < 0.02);
//! let last_is_on = sampler.expectation(|state| state[2] as f64, 10_000, 1);
//! assert!((last_is_on.estimate.unwrap() - 19.0 / 36.0).abs() < 0.02);
//! # Ok::<(), amci_runtime::methods::vis::Error>(())
//! ```

mod eliminate;
mod graph;
mod projection;
mod sampler;
mod scout;
#[cfg(test)]
mod tests;
mod uai;

use std::path::PathBuf;

pub use graph::FactorGraph;
pub use projection::Projection;
pub use sampler::{Sampler, Share};

/// Why a graph could not be built, read, projected or sampled.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A variable, factor or setting makes no sense.
    #[error("{0}")]
    Invalid(String),
    /// The text is not in the UAI format.
    #[error("{}line {line}: {message}", path.as_ref().map_or(String::new(), |path| format!("{}, ", path.display())))]
    #[non_exhaustive]
    Malformed {
        /// The file, if the text came from one.
        path: Option<PathBuf>,
        /// The line, counted from 1.
        line: usize,
        /// What is wrong there.
        message: String,
    },
    /// The file could not be read.
    #[error("cannot read {}: {source}", path.display())]
    #[non_exhaustive]
    Unreadable {
        /// The file.
        path: PathBuf,
        /// The cause.
        source: std::io::Error,
    },
    /// An exact sum would take too long.
    #[error("an exact sum over these {variables} variables is too large; {advice}")]
    #[non_exhaustive]
    TooLarge {
        /// How many variables the sum is over.
        variables: usize,
        /// What to do instead.
        advice: &'static str,
    },
}
