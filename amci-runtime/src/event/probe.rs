//! What the generated bounds function may ask about a half-finished run.

use std::ops::Range;

use crate::math::Interval;

/// The values drawn so far in a block. A site is one number of one unknown.
#[derive(Default)]
pub(crate) struct Trace {
    lanes: usize,
    /// One run of `lanes` values for each site. NaN where a lane did not ask.
    values: Vec<f64>,
    /// The sites of each variable, by id.
    sites: Vec<Range<usize>>,
}

impl Trace {
    pub fn reset(&mut self, variables: usize, lanes: usize) {
        self.lanes = lanes;
        self.values.clear();
        self.sites.clear();
        self.sites.resize(variables, 0..0);
    }

    /// Appends the next site of `variable`, with one value for each lane.
    pub fn push(&mut self, variable: usize, values: &[f64]) {
        let site = self.values.len() / self.lanes;
        let sites = &mut self.sites[variable];
        *sites = site - sites.len()..site + 1;
        self.values.extend_from_slice(values);
    }

    /// Whether nothing has been drawn, so that the lanes of a query are still alike.
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.values.is_empty()
    }

    /// One number of a variable in every lane, if it has been drawn.
    #[inline]
    pub fn get(&self, variable: usize, index: usize) -> Option<&[f64]> {
        let site = self.sites[variable].clone().nth(index)?;
        Some(&self.values[site * self.lanes..][..self.lanes])
    }
}

/// The lanes of one query, each about to draw the same number of the same unknown.
pub struct Probes<'a> {
    pub(crate) trace: &'a Trace,
    pub(crate) variable: usize,
    pub(crate) index: usize,
    pub(crate) lanes: Range<usize>,
    /// One for each of `lanes`.
    pub(crate) bounds: &'a mut [Interval],
}

impl Probes<'_> {
    /// Sets each lane's interval.
    #[inline]
    pub fn each(&mut self, bounds: impl Fn(Probe<'_>) -> Interval) {
        let Self { trace, variable, index, .. } = *self;
        let distinct = if trace.is_empty() { 1 } else { self.bounds.len() };
        let (own, copies) = self.bounds.split_at_mut(distinct);
        for (interval, lane) in own.iter_mut().zip(self.lanes.clone()) {
            *interval = bounds(Probe { trace, variable, index, lane });
        }
        copies.fill(own[0]);
    }
}

/// One lane, about to draw one number.
#[derive(Clone, Copy)]
pub struct Probe<'a> {
    trace: &'a Trace,
    variable: usize,
    index: usize,
    lane: usize,
}

/// What is known of one number of an unknown.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Known {
    /// It has this value.
    Drawn(f64),
    /// It is the one being bounded.
    Next,
    /// It is drawn later.
    Later,
}

impl Probe<'_> {
    /// What is known of the number at `index`, in row-major order, of an unknown.
    #[inline]
    pub fn unknown(self, variable: usize, index: usize) -> Known {
        match self.trace.get(variable, index) {
            Some(values) => Known::Drawn(values[self.lane]),
            None if (variable, index) == (self.variable, self.index) => Known::Next,
            None => Known::Later,
        }
    }

    /// Whether all of an unknown has been drawn.
    #[inline]
    pub fn is_drawn(self, variable: usize) -> bool {
        variable < self.variable
    }
}
