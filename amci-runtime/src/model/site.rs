//! What generated code does with one element of a variable.

use super::{Block, Data, Holds, Lane, Record, Run, Supply};
use crate::dist::Distribution;

/// The most numbers that one variable can have in a run.
const MAX_NUMBERS: usize = 10_000_000;

/// A distribution whose draws a variable of type `T` can hold.
pub trait Site<T> {
    /// See [`Lane::unknown`].
    fn unknown(
        self,
        lane: &Lane,
        variable: usize,
        element: usize,
    ) -> impl Future<Output = Option<T>>;

    /// See [`Supply::unknown`].
    fn supplied(
        self,
        supply: &mut Supply<'_>,
        lane: &Lane,
        variable: usize,
        element: usize,
    ) -> Option<T>;

    /// See [`Lane::observe`].
    fn observe(self, lane: &Lane, variable: usize, element: usize, numbers: &[f64]) -> Option<()>;

    /// The same for an observation that may be censored. `variables` has its id, then those of its limits.
    fn observe_censored(
        self,
        lane: &Lane,
        variables: [usize; 3],
        element: usize,
        record: &Record,
    ) -> Option<()>;
    /// See [`Run::draw`].
    fn draw(self, run: &mut Run<'_>, variable: usize) -> Option<T>;
}

impl<T: Holds<D::Value>, D: Distribution> Site<T> for &D {
    #[inline]
    fn unknown(
        self,
        lane: &Lane,
        variable: usize,
        element: usize,
    ) -> impl Future<Output = Option<T>> {
        lane.unknown(variable, element, self)
    }

    #[inline]
    fn supplied(
        self,
        supply: &mut Supply<'_>,
        lane: &Lane,
        variable: usize,
        element: usize,
    ) -> Option<T> {
        supply.unknown(lane, variable, element, self)
    }

    #[inline(always)]
    fn observe(self, lane: &Lane, variable: usize, element: usize, numbers: &[f64]) -> Option<()> {
        lane.observe(variable, element, self, numbers)
    }

    #[inline]
    fn observe_censored(
        self,
        lane: &Lane,
        [variable, lower, upper]: [usize; 3],
        element: usize,
        record: &Record,
    ) -> Option<()> {
        let limits = [lower, upper].map(|id| record.number(id, element));
        lane.observe_limits(variable, element, self, limits)?;
        lane.observe(variable, element, self, record.numbers(variable))
    }

    #[inline]
    fn draw(self, run: &mut Run<'_>, variable: usize) -> Option<T> {
        run.draw(variable, self)
    }
}

/// The simulator and the density both come through here, so rustc reports a wrong type only once.
#[inline]
pub fn site<T: Holds<D::Value>, D: Distribution>(distribution: &D) -> impl Site<T> {
    distribution
}

/// An array with no element drawn yet. Its real numbers are NaN, so reading one is a fault.
#[inline]
pub fn blank<T: Data>(shape: &[usize]) -> T {
    let size = shape.iter().fold(1_usize, |size, &len| size.saturating_mul(len.max(1)));
    assert!(size <= MAX_NUMBERS, "an array would have more than {MAX_NUMBERS} values");
    T::read(shape, &[])
}

/// The typed inputs of each of a block's queries.
pub fn decode<T>(block: &Block<'_>, inputs: impl Fn(&Record) -> T) -> Vec<T> {
    block.queries.iter().map(|record| inputs(record)).collect()
}
