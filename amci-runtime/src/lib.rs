//! Posterior expectations for any data set, with honest error bars, from one training run.
//!
//! Declare a prior, a likelihood and target functions in [`model!`]. An [`Estimator`] is trained once,
//! by Amortized Monte Carlo Integration. It then gives `E[f(x; θ) | y]` for each new data set `y` at
//! once, even for a very rare event.
//!
//! ```
//! use amci_runtime::prelude::*;
//!
//! model! {
//!     /// The chance that a level exceeds a threshold, given one noisy reading.
//!     pub Tail {
//!         prior { x ~ Normal(0.0, 1.0); }
//!         likelihood { y ~ Normal(x, 1.0); }
//!         target exceeds(theta ~ Uniform(0.0, 5.0)) { x > theta }
//!     }
//! }
//!
//! let estimator = Estimator::<Tail>::training().steps(500).run()?;
//! let answer = estimator.estimate(&Tail { y: -3.1 }.exceeds(5.0), &Sampling::new());
//! assert_eq!(answer.status, Status::Ok);
//! assert!((answer.estimate.unwrap() / 9.929e-21 - 1.0).abs() < 0.01);
//! # Ok::<(), amci_runtime::TrainError>(())
//! ```
//!
//! | To | See |
//! | --- | --- |
//! | Write a model | [`model!`], [`dist`], [`ode`] |
//! | Train, save and load | [`Estimator`], [`Training`] |
//! | Answer a few queries with no training | [`Adaptive`] |
//! | Ask, and read the answer | [`Query`], [`Sampling`], [`Answer`], [`Status`] |
//! | Ask for a quantile, a limit, an optimum or draws | [`Estimator::quantile`], [`Search`], [`Estimator::draw`] |
//! | Make a command-line program | `cli::run`, behind the default feature `cli` |
//! | Compare with other estimators | [`Method`], [`methods`] |
//!
//! Build with `--release`: a debug build is many times slower. The repository's `book` folder holds a
//! tutorial and the full reference.

mod adapt;
mod answer;
#[doc(hidden)]
pub mod benchmarks;
#[cfg(feature = "cli")]
pub mod cli;
mod diagnostics;
pub mod dist;
mod estimate;
mod estimator;
mod event;
mod file_error;
mod language;
mod math;
pub mod methods;
mod model;
mod net;
pub mod ode;
mod proposal;
#[cfg(feature = "cli")]
mod report;
mod store;
#[cfg(feature = "cli")]
mod table;
mod train;

pub use answer::{Answer, AnsweredBy, Solution, Status};
pub use estimate::{Sampler, Sampling};
pub use estimator::{Adaptive, Answers, Estimator, Posterior, Search, Training};
pub use file_error::{LoadError, SaveError};
pub use methods::list::{Method, ParseMethodError};
pub use model::{Censored, Model, Query};
pub use train::{Progress, TrainError};

/// Everything that a program with a model needs in scope.
///
/// It gains no new families, since one could clash with a type that you import by another glob. Inside
/// [`model!`] every family is in scope. Elsewhere, import the others from [`dist`].
pub mod prelude {
    pub use crate::dist::{
        Bernoulli, Beta, BetaBinomial, Binomial, Categorical, Cauchy, ChiSquared, Covariance,
        Dirichlet, DiscreteUniform, Distribution, Exponential, Gamma, Geometric, Gumbel,
        InverseGamma, Laplace, LogNormal, Logistic, Mixture, Multinomial, MvNormal,
        NegativeBinomial, Normal, ParameterError, Pareto, Poisson, Rng, StudentT, Support,
        Triangular, Truncated, Uniform, Value, VonMises, Weibull,
    };
    pub use crate::{Adaptive, Answer, Estimator, Model, Sampler, Sampling, Status, model, ode};
}

/// What generated code calls. Not part of the API: it changes together with the macro.
#[doc(hidden)]
pub mod __private {
    pub use crate::event::*;
    pub use crate::math::Interval;
    pub use crate::model::*;
    pub use amci_macros::compile;
}
