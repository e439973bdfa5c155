//! Double-proposal importance sampling.
//!
//! An expectation under an unnormalised density `p` is the ratio `∫ f p / ∫ p`. This method moves
//! each draw from one proposal by two affine maps, one for each integral, fitted so that the
//! ratio varies least. It is that of Lamberti, Petetin, Septier and Desbouvries, "A double proposal
//! normalized importance sampling estimator" (2018).
//!
//! ```
//! use amci_runtime::dist::Normal;
//! use amci_runtime::methods::dpis::Dpis;
//!
//! // E[x²] under a standard normal, whose constant is left out.
//! let dpis = Dpis::new(Normal::new(0.0, 1.0), |x| -0.5 * x * x, |x| x * x)?;
//! let maps = dpis.fit(2_000, 1)?;
//! let answer = dpis.estimate(&maps, 10_000, 1);
//! assert!((answer.estimate.unwrap() - 1.0).abs() < 0.03);
//! # Ok::<(), amci_runtime::methods::dpis::Error>(())
//! ```

mod amortized;
mod coverage;
mod descent;
mod fit;
mod maps;
mod problem;
#[cfg(test)]
mod tests;

pub(super) use amortized::integrator;
pub use maps::{Affine, Maps};
pub(super) use problem::Evaluation;
use problem::{Problem, Proposal};

use crate::Answer;
use crate::dist::{Distribution, Domain, Flat, ParameterError};
use crate::math::Rng;

/// The expectation of `f` under an unnormalised density, with a proposal to draw from.
///
/// Points are the proposal's values: an `f64`, or an `[f64; N]` of any length.
#[derive(Clone, Debug)]
pub struct Dpis<D, P, F> {
    proposal: D,
    log_density: P,
    f: F,
}

/// Why the method does not apply, or its maps could not be fitted.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The proposal's parameters make no sense.
    #[error("in the proposal, {0}")]
    Proposal(#[from] ParameterError),
    /// The proposal is discrete or bounded.
    #[error(
        "the proposal must cover all real numbers, or a map could move it off part of the density; \
         transform a bounded variable first"
    )]
    NotEverywhere,
    /// A map or a setting makes no sense.
    #[error("{0}")]
    Invalid(String),
    /// The pilot draws gave nothing to fit.
    #[error("the maps cannot be fitted: {0}")]
    Unfitted(String),
}

impl<D, P, F> Dpis<D, P, F>
where
    D: Distribution,
    P: Fn(&D::Value) -> f64,
    F: Fn(&D::Value) -> f64,
{
    /// `log_density` is the log of `p`, up to a constant. Where it is −∞, `f` is not called.
    ///
    /// # Errors
    /// Unless the proposal is valid, continuous and unbounded.
    pub fn new(proposal: D, log_density: P, f: F) -> Result<Self, Error> {
        proposal.check()?;
        let point = proposal.draw(&mut Rng::new(0)).to_numbers();
        let is_everywhere = (0..D::Value::LEN).all(|index| {
            let support = proposal.support(&point.as_ref()[..index]);
            support.domain == Domain::Continuous
                && (support.lower, support.upper) == (f64::NEG_INFINITY, f64::INFINITY)
        });
        if !is_everywhere || D::Value::LEN == 0 {
            return Err(Error::NotEverywhere);
        }
        Ok(Self { proposal, log_density, f })
    }

    /// Fits both maps by minimising the paper's equation 21 on `pilot` draws, and keeps the step
    /// of the search that does best on as many more.
    ///
    /// A few thousand suit a few dimensions. They are never the draws of
    /// [`estimate`](Self::estimate), whatever the seeds.
    ///
    /// Each step of the search evaluates `p` and `f` about `4 × dimension × pilot` times.
    ///
    /// # Errors
    /// If `pilot` is below 64, or the draws find no point where `f p` is finite and not 0.
    pub fn fit(&self, pilot: usize, seed: u64) -> Result<Maps, Error> {
        self.with_problem(|problem| problem.fit(pilot, seed, false))
    }

    /// As [`fit`](Self::fit), with one map for both integrals: the paper's optimised baseline.
    pub fn fit_shared(&self, pilot: usize, seed: u64) -> Result<Maps, Error> {
        self.with_problem(|problem| problem.fit(pilot, seed, true))
    }

    /// Estimates the expectation from `samples` draws, each moved by both maps (equation 15).
    ///
    /// A quarter as many draws again, at least 500 and spread wider, look for mass that the maps
    /// have left behind. A narrow mode that they miss too goes unnoticed.
    pub fn estimate(&self, maps: &Maps, samples: usize, seed: u64) -> Answer {
        self.with_problem(|problem| problem.estimate(maps, samples, seed))
    }

    fn with_problem<T>(&self, run: impl FnOnce(&Problem) -> T) -> T {
        let evaluate_one = |numbers: &[f64]| {
            let point = D::Value::from_numbers(numbers);
            match (self.log_density)(&point) {
                f64::NEG_INFINITY => Evaluation { log_weight: f64::NEG_INFINITY, value: 0.0 },
                log_density => Evaluation {
                    log_weight: log_density - self.proposal.log_density(&point),
                    value: (self.f)(&point),
                },
            }
        };
        let evaluate = |points: &[f64]| points.chunks(D::Value::LEN).map(evaluate_one).collect();
        run(&Problem { proposal: &Flattened(&self.proposal), evaluate: &evaluate })
    }
}

struct Flattened<'a, D>(&'a D);

impl<D: Distribution> Proposal for Flattened<'_, D> {
    fn dimension(&self) -> usize {
        D::Value::LEN
    }

    fn draw(&self, rng: &mut Rng, point: &mut [f64]) {
        point.copy_from_slice(self.0.draw(rng).to_numbers().as_ref());
    }

    fn log_density(&self, point: &[f64]) -> f64 {
        self.0.log_density(&D::Value::from_numbers(point))
    }
}
