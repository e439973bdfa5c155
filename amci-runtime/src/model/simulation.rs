//! Runs a model forwards.

use std::cell::Cell;

use super::fault::catch_panic;
use super::{Block, Cause, Data, Fault, Holds, Lane, Place, Program, Record, Role, Spec};
use crate::dist::{Distribution, Flat, Support};
use crate::math::{Interval, Rng};
use crate::ode::take_failed_solve;

/// A batch of forward runs.
pub struct Simulation<'a> {
    supplied: &'a [Option<&'a Record>],
    target: Option<usize>,
    rng: &'a mut Rng,
    results: Vec<Result<Record, Fault>>,
    watched: Option<&'a Watched>,
}

/// A variable, and the range that its distributions have had so far.
type Watched = (usize, Cell<Interval>);

/// The runs that show a target's type, or a parameter's range.
const TRIAL_RUNS: usize = 16;
/// The share of an unbounded parameter that lies beyond each end of its usual range.
const UNUSUAL: f64 = 1e-3;

/// One forward run.
pub struct Run<'a> {
    supplied: Option<&'a Record>,
    target: Option<usize>,
    rng: &'a mut Rng,
    record: Record,
    fault: Option<Fault>,
    watched: Option<&'a Watched>,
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
        self.simulate_watching(supplied, target, rng, None)
    }

    fn simulate_watching(
        &self,
        supplied: &[Option<&Record>],
        target: Option<usize>,
        rng: &mut Rng,
        watched: Option<&Watched>,
    ) -> Vec<Result<Record, Fault>> {
        let results = Vec::with_capacity(supplied.len());
        let mut simulation = Simulation { supplied, target, rng, results, watched };
        if let Err(fault) = catch_panic(|| (self.simulate)(&mut simulation)) {
            return vec![Err(fault); supplied.len()];
        }
        for (run, supplied) in simulation.results.iter_mut().zip(supplied) {
            run.iter_mut().for_each(|run| self.spec.copy_limits(*supplied, run));
        }
        simulation.results
    }

    /// Whether a target is a `bool`, which only running it tells. `None` if no run reaches it.
    pub(crate) fn is_event(&self, target: usize, query: Option<&Record>) -> Option<bool> {
        let rng = &mut Rng::new(0);
        (0..TRIAL_RUNS).find_map(|_| {
            let run = &[&self.simulate_runs(&[query], Some(target), rng).pop()?.ok()?];
            let lanes = &[Lane::default()];
            self.run_known(
                &Block { queries: run, target: Some(target), margin_units: &[], lanes },
                run,
            );
            lanes[0].fault.borrow().is_none().then(|| lanes[0].is_event.get())
        })
    }

    /// The range that a parameter of `target` is drawn from, beside this complete `data`.
    pub(crate) fn usual_range(
        &self,
        target: usize,
        parameter: usize,
        data: &Record,
    ) -> Option<[f64; 2]> {
        let is_drawn = |read: &super::Read| !data.has(read.variable);
        let varies = self.spec.variables[parameter].reads.iter().any(is_drawn);
        let (watched, rng) = ((parameter, Cell::new(Interval::EMPTY)), &mut Rng::new(0));
        for _ in 0..TRIAL_RUNS {
            self.simulate_watching(&[Some(data)], Some(target), rng, Some(&watched));
            if !varies && watched.1.get() != Interval::EMPTY {
                break;
            }
        }
        let Interval { lower, upper } = watched.1.get();
        (lower < upper && (upper - lower).is_finite()).then_some([lower, upper])
    }
}

impl Spec {
    /// Blanks the share of each observation that `#[missing]` asks for.
    pub(super) fn drop_observations(&self, record: &mut Record, rng: &mut Rng) {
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
            let mut run = Run {
                supplied,
                target: self.target,
                rng: self.rng,
                record,
                fault: None,
                watched: self.watched,
            };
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
        if let Some((_, range)) = self.watched.filter(|watched| watched.0 == variable) {
            let Support { lower, upper, .. } = distribution.support(&[]);
            let is_bounded = (upper - lower).is_finite();
            let [lower, upper] = if is_bounded {
                [lower, upper]
            } else {
                [UNUSUAL, 1.0 - UNUSUAL].map(|share| distribution.quantile(share))
            };
            range.set(range.get().hull(Interval { lower, upper }));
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
