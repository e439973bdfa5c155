//! Taylor residual estimators.
//!
//! If the moments of `x` are known, so is the expectation of a Taylor polynomial of `f`. Only the
//! remainder is left to sample, and for a smooth `f` over a narrow distribution it varies far less
//! than `f`. The method is that of the poster "Taylor Residual Estimators via Automatic
//! Differentiation".
//!
//! `f` is written over [`Jet`]s, which carry their own derivatives.
//!
//! ```
//! use amci_runtime::dist::Normal;
//! use amci_runtime::methods::taylor::{Jet, Moments, Taylor};
//!
//! // E[exp(x)] for x ~ Normal(0, 0.3), at second order.
//! let moments = Moments::independent(&[0.0], &[0.3])?;
//! let taylor = Taylor::new(&moments, |x: &[Jet<2>]| x[0].exp())?;
//! let answer = taylor.estimate(&Normal::new(0.0, 0.3), 10_000, 1);
//! assert!((answer.estimate.unwrap() - 0.045_f64.exp()).abs() < 1e-3);
//! assert!(taylor.benefit(&Normal::new(0.0, 0.3), 10_000, 1)?.helps());
//! # Ok::<(), amci_runtime::methods::taylor::Error>(())
//! ```

mod amortized;
pub(super) mod differences;
mod estimator;
mod jet;
mod moments;
mod polynomial;
#[cfg(test)]
mod tests;

pub(super) use amortized::integrator;
pub use estimator::{Benefit, Taylor};
pub use jet::Jet;
pub use moments::Moments;

/// Why an estimator could not be built or tested.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A moment, a point or a distribution makes no sense.
    #[error("{0}")]
    Invalid(String),
    /// The expansion needs moments that were not given.
    #[error(
        "an expansion of order {needed} needs moments to that order, but they stop at {known}; \
         beyond order 2, use one variable and `Moments::central`"
    )]
    #[non_exhaustive]
    Order {
        /// The order of the expansion.
        needed: usize,
        /// The highest order of the moments.
        known: usize,
    },
    /// The function, or one of its derivatives, is not a finite number somewhere that matters.
    #[error("{0}")]
    NotFinite(String),
}
