//! The AMCI estimator with hand-written proposals, and no training.
//!
//! An expectation under an unnormalised density `p` is `(E1+ − E1−) / E2`, and each of those
//! integrals gets its own proposal. With perfect proposals, one draw from each is exact.
//!
//! ```
//! use amci_runtime::dist::{Distribution, Normal, Truncated};
//! use amci_runtime::methods::amci::{Amci, Draws};
//!
//! // The chance that a standard normal, whose constant is left out, exceeds 6.
//! let posterior = Normal::new(0.0, 1.0);
//! let beyond = Truncated::new(posterior, 6.0..);
//! let amci = Amci::new(|x| -0.5 * x * x, |&x| f64::from(x > 6.0), beyond, posterior);
//! let answer = amci.estimate(&Draws::new(1));
//! assert!((answer.estimate.unwrap() / 9.865_876_450_377e-10 - 1.0).abs() < 1e-9);
//! ```

mod draws;
mod pilot;
mod problem;
#[cfg(test)]
mod tests;

pub use draws::{Draws, Reuse};
pub(crate) use problem::{Denominator, Problem, Proposal};

use super::dpis::Evaluation;
use crate::Answer;
use crate::diagnostics::average::failure;
use crate::dist::{Distribution, Flat, Value};
use crate::estimate::Part;
use crate::math::Rng;

type Function<'a, V> = Box<dyn Fn(&V) -> f64 + 'a>;
type Written<'a, V> = Box<dyn Distribution<Value = V> + 'a>;

/// An expectation or an integral, with a proposal for each of its parts.
///
/// Points are the proposals' values, of the type `V`. A proposal must reach every point where its
/// own integrand is not zero. If one proposal's draws show that another does not, the answer is
/// [`Unreliable`](crate::Status::Unreliable); a gap that they all share cannot be seen.
#[must_use]
pub struct Amci<'a, V> {
    log_density: Function<'a, V>,
    f: Function<'a, V>,
    positive: Written<'a, V>,
    negative: Option<Written<'a, V>>,
    denominator: Denominator<Written<'a, V>>,
    shift: f64,
}

impl<'a, V: Value> Amci<'a, V> {
    /// `log_density` is the log of `p`, up to a constant. Where it is −∞, `f` is not called.
    ///
    /// `numerator`, the paper's `q1`, is best proportional to `|f| p`. `denominator`, its `q2`, is
    /// best proportional to `p`.
    pub fn new(
        log_density: impl Fn(&V) -> f64 + 'a,
        f: impl Fn(&V) -> f64 + 'a,
        numerator: impl Distribution<Value = V> + 'a,
        denominator: impl Distribution<Value = V> + 'a,
    ) -> Self {
        let denominator = Denominator::Drawn(Box::new(denominator) as Written<'a, V>);
        Self { denominator, ..Self::with_normaliser(log_density, f, numerator, 0.0) }
    }

    /// For a density whose integral is known. `log_normaliser` is the log of that.
    pub fn with_normaliser(
        log_density: impl Fn(&V) -> f64 + 'a,
        f: impl Fn(&V) -> f64 + 'a,
        numerator: impl Distribution<Value = V> + 'a,
        log_normaliser: f64,
    ) -> Self {
        Self {
            log_density: Box::new(log_density),
            f: Box::new(f),
            positive: Box::new(numerator),
            negative: None,
            denominator: Denominator::Known(log_normaliser),
            shift: 0.0,
        }
    }

    /// The plain integral of `f` over the proposal's support: the paper's equation 8.
    pub fn integral(
        f: impl Fn(&V) -> f64 + 'a,
        proposal: impl Distribution<Value = V> + 'a,
    ) -> Self {
        Self { denominator: Denominator::None, ..Self::with_normaliser(|_| 0.0, f, proposal, 0.0) }
    }

    /// Gives the negative part of `f` its own proposal, the paper's `q1−`. Without one, the
    /// numerator's proposal serves both signs.
    pub fn negative(self, proposal: impl Distribution<Value = V> + 'a) -> Self {
        Self { negative: Some(Box::new(proposal)), ..self }
    }

    /// Takes the parts of `f` about this value, the paper's `c`, rather than about 0. A plain
    /// integral cannot have one.
    pub fn shift(self, shift: f64) -> Self {
        Self { shift, ..self }
    }

    /// The paper's equation 14, or its equation 36 if draws are reused.
    pub fn estimate(&self, draws: &Draws) -> Answer {
        let (denominator, below) = match &self.denominator {
            Denominator::Drawn(own) => (Denominator::Drawn(own as &dyn Proposal<V>), Some(own)),
            Denominator::Known(log) => (Denominator::Known(*log), None),
            Denominator::None => (Denominator::None, None),
        };
        let written = [Some(&self.positive), self.negative.as_ref(), below];
        if let Some(error) = written.iter().flatten().find_map(|proposal| proposal.check().err()) {
            return failure(0, format!("in a proposal, {error}"));
        }
        let evaluate = |points: &[V], with_value: bool| {
            let evaluate_one = |point: &V| {
                let log_weight = (self.log_density)(point);
                let is_needed = with_value && log_weight != f64::NEG_INFINITY;
                Evaluation { log_weight, value: if is_needed { (self.f)(point) } else { 0.0 } }
            };
            points.iter().map(evaluate_one).collect()
        };
        let numerators: Vec<(Part, &dyn Proposal<V>)> = match &self.negative {
            Some(negative) => vec![(Part::Positive, &self.positive), (Part::Negative, negative)],
            None => vec![(Part::Whole, &self.positive)],
        };
        let first_covers = below.is_some_and(|below| covers(&self.positive, below));
        Problem { evaluate: &evaluate, numerators, first_covers, denominator, shift: self.shift }
            .estimate(draws)
    }
}

impl<V> std::fmt::Debug for Amci<'_, V> {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.debug_struct("Amci").field("shift", &self.shift).finish_non_exhaustive()
    }
}

/// Whether `outer` has the range of `inner`, judged along one draw.
fn covers<V: Value>(outer: &Written<'_, V>, inner: &Written<'_, V>) -> bool {
    let point = Distribution::draw(&**inner, &mut Rng::new(0)).to_numbers();
    (0..<V as Flat>::LEN).all(|index| {
        let [outer, inner] =
            [outer.support(&point.as_ref()[..index]), inner.support(&point.as_ref()[..index])];
        outer.lower <= inner.lower && inner.upper <= outer.upper
    })
}

impl<V: Value> Proposal<V> for Written<'_, V> {
    fn draw_many(&self, count: usize, rng: &mut Rng) -> Vec<V> {
        (0..count).map(|_| self.draw(rng)).collect()
    }

    fn log_densities(&self, points: &[V]) -> Vec<f64> {
        points.iter().map(|point| self.log_density(point)).collect()
    }
}
