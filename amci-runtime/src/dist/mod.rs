//! The distributions that can follow a `~`, and the trait for adding your own.
//!
//! Rounding can put a probability just outside 0 to 1, or the mean of a count just below 0. Within
//! 1e-9, the nearest valid value is used. For weights, that allowance is a share of their sum.

#[macro_use]
mod argument_orders;

mod bernoulli;
mod beta;
mod beta_binomial;
mod binomial;
mod categorical;
mod cauchy;
mod chance;
mod check;
mod chi_squared;
pub(crate) mod data;
mod dirichlet;
mod discrete_uniform;
mod exponential;
mod extremes;
mod gamma;
mod gaussian_copula;
mod geometric;
mod gumbel;
mod half;
mod inverse_gamma;
mod inverse_gaussian;
mod laplace;
mod lkj;
mod log_logistic;
mod log_normal;
mod logistic;
mod mass;
mod mixture;
mod multinomial;
mod mv_normal;
mod mv_student_t;
mod negative_binomial;
mod normal;
mod ordered;
mod ordered_logistic;
mod pareto;
mod placement;
mod poisson;
mod quadrature;
mod quantile;
mod skew_normal;
mod special;
mod student_t;
mod support;
mod tails;
#[cfg(test)]
mod tests;
mod triangular;
mod truncated;
mod uniform;
mod value;
mod variates;
mod von_mises;
mod weibull;

pub use crate::math::Rng;
pub use bernoulli::Bernoulli;
pub use beta::Beta;
pub use beta_binomial::BetaBinomial;
pub use binomial::Binomial;
pub use categorical::Categorical;
pub use cauchy::Cauchy;
pub use check::ParameterError;
pub use chi_squared::ChiSquared;
pub use dirichlet::Dirichlet;
pub use discrete_uniform::DiscreteUniform;
pub use exponential::Exponential;
pub use extremes::{GeneralizedExtremeValue, GeneralizedPareto};
pub use gamma::Gamma;
pub use gaussian_copula::GaussianCopula;
pub use geometric::Geometric;
pub use gumbel::Gumbel;
pub use half::{HalfCauchy, HalfNormal, HalfStudentT};
pub use inverse_gamma::InverseGamma;
pub use inverse_gaussian::InverseGaussian;
pub use laplace::Laplace;
pub use lkj::Lkj;
pub use log_logistic::LogLogistic;
pub use log_normal::LogNormal;
pub use logistic::Logistic;
pub use mixture::Mixture;
pub use multinomial::Multinomial;
pub use mv_normal::{Covariance, MvNormal};
pub use mv_student_t::MvStudentT;
pub use negative_binomial::NegativeBinomial;
pub use normal::Normal;
pub use ordered::Ordered;
pub use ordered_logistic::OrderedLogistic;
pub use pareto::Pareto;
pub use poisson::Poisson;
pub use skew_normal::SkewNormal;
pub use student_t::StudentT;
pub use support::Support;
pub(crate) use support::{Bijector, Domain};
pub use triangular::Triangular;
pub use truncated::Truncated;
pub use uniform::Uniform;
pub use value::Value;
pub(crate) use value::sealed::Flat;
pub use von_mises::VonMises;
pub use weibull::Weibull;

/// A probability distribution that a model can use after `~`.
///
/// In a model, `x ~ Name(a, b)` calls `Name::new(a, b)`, and `x ~ Name(mean = a, sd = b)` calls
/// `Name::with_mean_sd(a, b)`. Constructors accept any numbers: [`check`](Self::check) reports bad
/// ones, and the other methods are called only after it has passed.
///
/// ```
#[doc = include_str!("example.rs")]
/// ```
pub trait Distribution {
    /// `f64`, `u64`, `usize`, `bool`, or an array of one of them.
    type Value: Value;

    /// The log of the normalised density, or of the probability if the values are discrete.
    /// It is `f64::NEG_INFINITY` outside the support.
    fn log_density(&self, value: &Self::Value) -> f64;

    /// One random value.
    fn draw(&self, rng: &mut Rng) -> Self::Value;

    /// Where the value lies. A vector is asked once for each component, with the components before
    /// it in `earlier`. For a scalar, `earlier` is empty.
    fn support(&self, earlier: &[f64]) -> Support;

    /// Whether the parameters make sense.
    fn check(&self) -> Result<(), ParameterError> {
        Ok(())
    }

    /// The log of the probability of a value from `lower` to `upper`, both included. Truncation
    /// divides by it. It is NaN for a vector, or if it cannot be computed.
    ///
    /// The default sums or integrates [`log_density`](Self::log_density), which takes some hundreds
    /// of calls. Override it if you have a formula that stays accurate far out in the tails.
    fn log_mass(&self, lower: f64, upper: f64) -> f64 {
        mass::from_density(self, lower, upper)
    }

    /// The least value with at least this share of the probability at or below it. A count is given as a
    /// whole `f64`. It is NaN for a vector, bad parameters, or a share outside 0 to 1.
    ///
    /// The default inverts [`log_mass`](Self::log_mass), and is as accurate as that is.
    fn quantile(&self, share: f64) -> f64 {
        quantile::from_mass(self, share)
    }
}
