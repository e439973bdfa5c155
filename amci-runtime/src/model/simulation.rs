//! Runs a model forwards.

use super::fault::catch_panic;
use super::{Cause, Data, Fault, Holds, Place, Program, Record, Role, Spec};
use crate::dist::{Distribution, Flat};
use crate::math::Rng;
use crate::ode::take_failed_solve;

/// A batch of forward runs.
pub struct Simulation<'a> {
    supplied: &'a [Option<&'a Record>],
    target: Option<usize>,
    rng: &'a mut Rng,
    results: Vec<Result<Record, Fault>>,
}

/// One forward run.
pub struct Run<'a> {
    supplied: Option<&'a Record>,
    target: Option<usize>,
    rng: &'a mut Rng,
    record: Record,
    fault: Option<Fault>,
}

impl Program {
    /// One run for each of `supplied`, whose values are kept in place of draws. With a `target`, only
    /// its parameters are drawn; with none, those of every target. Faults are returned, not retried.
    pub(crate) fn simulate_runs(
        &self,
        supplied: &[Option<&Record>],
        target: Option<usize>,
        rng: &mut Rng,
    ) -> Vec<Result<Record, Fault>> {
        let results = Vec::with_capacity(supplied.len());
        let mut simulation = Simulation { supplied, target, rng, results };
        match catch_panic(|| (self.simulate)(&mut simulation)) {
            Ok(()) => simulation.results,
            Err(fault) => vec![Err(fault); supplied.len()],
        }
    }
}

impl Spec {
    /// Blanks the share of each observation that `#[missing]` asks for.
    pub(crate) fn drop_observations(&self, record: &mut Record, rng: &mut Rng) {
        for (id, variable) in self.with_role(Role::Observed) {
            if variable.missing > 0.0 && self.reader_of(id, 0..self.targets.len()).is_none() {
                for draw in record.numbers_mut(id).chunks_mut(variable.width().max(1)) {
                    if rng.uniform() < variable.missing {
                        draw.fill(f64::NAN);
                    }
                }
            }
        }
    }
}

impl Simulation<'_> {
    /// Calls `model` once for each run.
    pub fn each(&mut self, model: impl Fn(&mut Run<'_>) -> Option<()>) {
        for &supplied in self.supplied {
            let record = Record::default();
            let mut run = Run { supplied, target: self.target, rng: self.rng, record, fault: None };
            take_failed_solve();
            let panic = catch_panic(|| model(&mut run)).err();
            let unnoticed = take_failed_solve()
                .then_some(Fault { place: Place::Code, cause: Cause::FailedSolve });
            self.results.push(panic.or(run.fault).or(unnoticed).map_or(Ok(run.record), Err));
        }
    }
}

impl Run<'_> {
    /// Whether to draw the parameters of the `target`th target.
    pub fn wants(&self, target: usize) -> bool {
        self.target.is_none_or(|wanted| wanted == target)
    }

    /// A parameter that an earlier target has already drawn.
    pub fn drawn<T: Data>(&self, variable: usize) -> Option<T> {
        self.record.has(variable).then(|| self.record.get(variable))
    }

    /// Starts a variable, before its draws. `shape` has a length for each of its dimensions.
    pub fn begin(&mut self, variable: usize, shape: &[usize]) {
        self.record.begin(variable, shape);
    }

    /// The next draw of the variable that was begun last.
    pub fn draw<T: Holds<D::Value>, D: Distribution>(
        &mut self,
        variable: usize,
        distribution: &D,
    ) -> Option<T> {
        let start = self.record.numbers(variable).len();
        let supplied =
            self.supplied.and_then(|record| record.numbers(variable).get(start..start + T::LEN));
        if let Some(numbers) = supplied {
            self.record.extend(variable, numbers);
            return Some(T::from_numbers(numbers));
        }
        let place = Place::Variable(variable, start / T::LEN.max(1));
        if let Err(error) = distribution.check() {
            return self.stop(place, Cause::BadParameter(error));
        }
        let numbers = distribution.draw(self.rng).to_numbers();
        match numbers.as_ref().iter().find(|number| !number.is_finite()) {
            Some(number) if number.is_nan() => self.stop(place, Cause::NotANumber),
            Some(_) => self.stop(place, Cause::Infinite),
            None => {
                self.record.extend(variable, numbers.as_ref());
                Some(T::from_numbers(numbers.as_ref()))
            }
        }
    }

    /// A whole variable that has no distribution.
    pub fn supplied<T: Data>(&mut self, variable: usize) -> Option<T> {
        let Some(record) = self.supplied.filter(|record| record.has(variable)) else {
            return self.stop(Place::Variable(variable, 0), Cause::NotSupplied);
        };
        self.record.set(variable, record.shape(variable), record.numbers(variable));
        Some(record.get(variable))
    }

    fn stop<T>(&mut self, place: Place, cause: Cause) -> Option<T> {
        self.fault = Some(Fault::new(place, cause));
        None
    }
}
