//! One run of a model's log density and target, and a block of them.

use std::cell::{Cell, RefCell};

use smallvec::SmallVec;

use super::{Cause, Fault, Holds, Output, Place, Ranked, Record, TailEvent};
use crate::dist::{Distribution, Domain, Flat, Support};
use crate::event::Margins;
use crate::ode::take_failed_solve;

/// A batch of runs of one model.
pub struct Block<'a> {
    /// The queries that the lanes refer to.
    pub queries: &'a [&'a Record],
    /// The target to evaluate. With `None`, no target's body runs.
    pub target: Option<usize>,
    /// The unit in which each of the target's comparisons counts towards its margin. With none,
    /// every unit is 1, and lanes keep their gaps so that units can be chosen.
    pub margin_units: &'a [f64],
    pub(crate) lanes: &'a [Lane],
}

/// The mailbox and the results of one run.
#[derive(Default)]
pub struct Lane {
    pub(crate) query: usize,
    /// Set where only the target is wanted.
    pub(crate) skips_data: bool,
    pub(crate) request: Cell<Option<Request>>,
    pub(crate) reply: Cell<Reply>,
    /// The prior's log probabilities, during a request for a category.
    pub(crate) categories: RefCell<Vec<f64>>,
    pub(crate) log_prior: Cell<f64>,
    /// Observations and factors.
    pub(crate) log_likelihood: Cell<f64>,
    pub(crate) fault: RefCell<Option<Fault>>,
    /// The target's values. Empty until it has run. Lanes come and go with a block's size, so few take no heap.
    pub(crate) outputs: RefCell<SmallVec<[f64; 2]>>,
    pub(crate) is_event: Cell<bool>,
    /// How far the run is from the event: negative outside it.
    pub(crate) margin: Cell<Option<f64>>,
    /// Each comparison that was made, and the difference between its sides.
    pub(crate) gaps: RefCell<Vec<(usize, f64)>>,
    /// The unknown that a derived target is made from, while the lane runs.
    pub(crate) watched: Cell<Option<(usize, Option<TailEvent>)>>,
    pub(crate) ranked: Cell<Option<Ranked>>,
}

/// A lane's wish for one number of an unknown.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Request {
    pub variable: usize,
    /// The number's place in the variable, in row-major order.
    pub index: usize,
    pub support: Support,
}

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Reply {
    pub value: f64,
    pub edge: Option<Edge>,
}

/// Stands in for a value too close to an end of its support, or too large, for an `f64` to hold.
/// Densities follow a power law there, so the log density is extended along a straight line.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Edge {
    /// Two values that can be held, a factor of two apart. The second is nearer the true one.
    pub values: [f64; 2],
    /// How many more factors of two the true value lies beyond the second.
    pub halvings: f64,
}

impl Block<'_> {
    /// Measures the comparisons in the target's body, for one lane.
    #[inline]
    pub fn margins<'b>(&'b self, lane: &'b Lane) -> Margins<'b> {
        Margins::new(self.margin_units, &lane.gaps)
    }

    /// Ends every lane, after a panic while the model's constants were prepared.
    pub(super) fn fail(&self, fault: &Fault) {
        self.lanes.iter().for_each(|lane| *lane.fault.borrow_mut() = Some(fault.clone()));
    }
}

impl Lane {
    /// Which of the block's queries this lane serves.
    #[inline]
    pub fn query(&self) -> usize {
        self.query
    }

    /// Whether its observations and factors may go unscored.
    #[inline]
    pub fn skips_data(&self) -> bool {
        self.skips_data
    }

    /// Adds the log density of an unknown's draw. `edge` is that of its last number.
    #[inline(always)]
    pub(super) fn accept<T: Holds<D::Value>, D: Distribution>(
        &self,
        place: Place,
        distribution: &D,
        numbers: &[f64],
        edge: Option<Edge>,
    ) -> Option<T> {
        let log_density_at = |number| distribution.log_density(&D::Value::from_numbers(&[number]));
        let log_density = match edge {
            Some(edge) if D::Value::LEN == 1 => edge.extend(edge.values.map(log_density_at)),
            _ => distribution.log_density(&D::Value::from_numbers(numbers)),
        };
        self.add(&self.log_prior, place, log_density)?;
        if let Some((watched, tail)) = self.watched.get()
            && matches!(place, Place::Variable(id, _) if id == watched)
        {
            self.watch(distribution, numbers, tail);
        }
        Some(T::from_numbers(numbers))
    }

    /// Adds the log density of the `element`th draw of an observation, unless it is missing.
    /// `numbers` are those of the whole variable.
    #[inline(always)]
    pub fn observe<D: Distribution>(
        &self,
        variable: usize,
        element: usize,
        distribution: &D,
        numbers: &[f64],
    ) -> Option<()> {
        let numbers = &numbers[element * D::Value::LEN..][..D::Value::LEN];
        if numbers.first().is_none_or(|first| first.is_nan()) {
            return Some(());
        }
        let place = Place::Variable(variable, element);
        self.check(place, distribution)?;
        let value = D::Value::from_numbers(numbers);
        // A count of 2 is not a `bool`, though it converts to one.
        let log_density = if value.to_numbers().as_ref() == numbers {
            distribution.log_density(&value)
        } else {
            f64::NEG_INFINITY
        };
        if log_density == f64::NEG_INFINITY {
            return self.stop(place, Cause::ZeroDensity(violated_ends(distribution, numbers)));
        }
        self.add(&self.log_likelihood, place, log_density)
    }

    /// Adds the log probability of an observation's limits, if it has any.
    #[inline]
    pub fn observe_limits<D: Distribution>(
        &self,
        variable: usize,
        element: usize,
        distribution: &D,
        [lower, upper]: [f64; 2],
    ) -> Option<()> {
        if lower.is_nan() && upper.is_nan() {
            return Some(());
        }
        let (place, lower, upper) = (
            Place::Variable(variable, element),
            lower.max(f64::NEG_INFINITY),
            upper.min(f64::INFINITY),
        );
        self.check(place, distribution)?;
        let log_mass = distribution.log_mass(lower, upper);
        if log_mass == f64::NEG_INFINITY {
            let support = distribution.support(&[]);
            let is_outside = upper <= support.lower || lower >= support.upper;
            return self.stop(
                place,
                Cause::ZeroDensity(is_outside.then_some((support.lower, support.upper))),
            );
        }
        self.add(&self.log_likelihood, place, log_mass)
    }

    /// Adds the value of the `index`th `factor` statement.
    #[inline]
    pub fn factor(&self, index: usize, log_factor: f64) -> Option<()> {
        self.add(&self.log_likelihood, Place::Factor(index), log_factor)
    }

    /// Call between the likelihood and the target, so that each answers for its own failed solves.
    #[inline]
    pub fn end_density(&self) -> Option<()> {
        if take_failed_solve() { self.stop(Place::Code, Cause::FailedSolve) } else { Some(()) }
    }

    /// Hands in the value of the `target`th target, with its margin if it is an event that has one.
    #[inline]
    pub fn finish<V: Output>(&self, target: usize, value: V, margin: Option<f64>) -> Option<()> {
        let numbers = value.to_numbers();
        self.is_event.set(V::IS_EVENT);
        self.margin.set(margin);
        let cause = if take_failed_solve() {
            Cause::FailedSolve
        } else if numbers.as_ref().iter().chain(&margin).any(|number| number.is_nan()) {
            Cause::NotANumber
        } else if numbers.as_ref().iter().any(|number| number.is_infinite()) {
            Cause::Infinite
        } else {
            let mut outputs = self.outputs.borrow_mut();
            numbers.as_ref().iter().for_each(|&number| outputs.push(number));
            return Some(());
        };
        self.stop(Place::Target(target), cause)
    }

    /// Makes the lane ready for another run, keeping its buffers.
    #[inline]
    pub(crate) fn reset(&mut self, query: usize) {
        self.query = query;
        self.request.set(None);
        self.log_prior.set(0.0);
        self.log_likelihood.set(0.0);
        self.margin.set(None);
        self.is_event.set(false);
        self.ranked.set(None);
        *self.fault.get_mut() = None;
        self.outputs.get_mut().clear();
        self.gaps.get_mut().clear();
    }

    /// `ln p(x, y)`. A fault before the target makes it `-inf`.
    #[inline]
    pub(crate) fn log_joint(&self) -> f64 {
        match &*self.fault.borrow() {
            None | Some(Fault { place: Place::Target(_), .. }) => {
                self.log_prior.get() + self.log_likelihood.get()
            }
            Some(_) => f64::NEG_INFINITY,
        }
    }

    /// One of the target's values. It is 0 if the run ended in a fault.
    #[inline]
    pub(crate) fn output(&self, element: usize) -> f64 {
        self.outputs.borrow().get(element).copied().unwrap_or(0.0)
    }

    #[inline]
    pub(super) fn check(&self, place: Place, distribution: &impl Distribution) -> Option<()> {
        match distribution.check() {
            Ok(()) => Some(()),
            Err(error) => self.stop(place, Cause::BadParameter(error)),
        }
    }

    #[inline]
    fn add(&self, total: &Cell<f64>, place: Place, term: f64) -> Option<()> {
        // Finite terms can still overflow.
        let sum = total.get() + term;
        if !sum.is_finite() {
            self.overflow(place, sum);
            return None;
        }
        total.set(sum);
        Some(())
    }

    #[cold]
    fn overflow(&self, place: Place, sum: f64) {
        let cause = match sum {
            f64::NEG_INFINITY => Cause::ZeroDensity(None),
            f64::INFINITY => Cause::Infinite,
            _ => Cause::NotANumber,
        };
        self.stop(place, cause);
    }

    /// Being inlined, it shows its callers that they need keep nothing for later.
    #[inline(always)]
    fn stop(&self, place: Place, cause: Cause) -> Option<()> {
        self.record_fault(place, cause);
        None
    }

    #[cold]
    #[inline(never)]
    fn record_fault(&self, place: Place, cause: Cause) {
        self.fault.replace(Some(Fault::new(place, cause)));
    }
}

impl Edge {
    fn extend(self, [far, near]: [f64; 2]) -> f64 {
        if near.is_finite() { near + self.halvings * (near - far) } else { near }
    }
}

/// The ends of the support of the first component that is not strictly inside it.
#[cold]
fn violated_ends(distribution: &impl Distribution, numbers: &[f64]) -> Option<(f64, f64)> {
    numbers.iter().enumerate().find_map(|(component, &number)| {
        let support = distribution.support(&numbers[..component]);
        let inside = match support.domain {
            Domain::Continuous => support.lower < number && number < support.upper,
            _ => support.lower <= number && number <= support.upper,
        };
        (!inside).then_some((support.lower, support.upper))
    })
}
