//! How far a run is from an event.
//!
//! An event's truth comes from exactly the comparisons that Rust would make. Its margin also wants
//! those that `&&`, `||`, `all` and `any` skip, so they are made on the side, where neither a panic,
//! a NaN nor a failed solve counts against the run.

use std::cell::{Cell, RefCell};
use std::ops::Not;

use super::number::{Class, Number};
use super::{Relation, catch_quietly};
use crate::ode::{note_failed_solve, take_failed_solve};

/// The most items that `all` and `any` visit once their answer is known.
const MAX_LOOK_AHEAD: usize = 10_000;

/// A `bool` with its margin, which is positive if it holds and negative if not.
#[derive(Clone, Copy, Debug)]
pub struct Event {
    holds: bool,
    margin: f64,
}

impl Event {
    /// A `bool` that says nothing of how near it came to being the other.
    #[inline]
    pub fn opaque(holds: bool) -> Self {
        Self { holds, margin: if holds { f64::INFINITY } else { f64::NEG_INFINITY } }
    }

    /// Whether it happened.
    #[inline]
    pub fn holds(self) -> bool {
        self.holds
    }

    /// This if it agrees with `holds`, the value of a method that may be the user's own.
    #[inline]
    pub fn or_opaque(self, holds: bool) -> Self {
        if self.holds == holds { self } else { Self::opaque(holds) }
    }

    /// `self && other`, where both have been evaluated.
    #[inline]
    pub fn and(self, other: Self) -> Self {
        let is_nearer = other.margin < self.margin || other.margin.is_nan();
        let margin = if is_nearer { other.margin } else { self.margin };
        Self { holds: self.holds && other.holds, margin }
    }

    /// The value of an `if` on this condition, given that of the branch that was taken.
    #[inline]
    pub fn choose(self, branch: Self) -> Self {
        if self.margin.is_nan() || branch.margin.is_infinite() {
            Self { margin: self.margin.copysign(branch.margin), ..branch }
        } else {
            branch
        }
    }

    /// `self && right()`. With `look_ahead`, a false `self` still takes in the margin of `right`.
    #[inline]
    pub fn and_then(self, look_ahead: bool, right: impl FnOnce() -> Self) -> Self {
        if self.holds { self.and(right()) } else { self.refine(look_ahead, || right().margin) }
    }

    /// `items.all(test)`. With `look_ahead`, the margin covers the items after the first failure.
    #[inline]
    pub(super) fn all<I: Iterator>(
        mut items: I,
        look_ahead: bool,
        mut test: impl FnMut(I::Item) -> Self,
    ) -> Self {
        let mut event = Self::opaque(true);
        while let Some(item) = items.next() {
            event = event.and(test(item));
            if !event.holds {
                let margins = items.take(MAX_LOOK_AHEAD).map(|item| test(item).margin);
                return event.refine(look_ahead, || margins.fold(f64::INFINITY, f64::min));
            }
        }
        event
    }

    /// Lowers the margin of a false event to that of comparisons which Rust would have skipped.
    #[inline]
    fn refine(self, look_ahead: bool, skipped: impl FnOnce() -> f64) -> Self {
        if !look_ahead || !self.margin.is_finite() {
            return self;
        }
        let had_failed = take_failed_solve();
        let margin = catch_quietly(skipped).ok();
        let margin = if take_failed_solve() { None } else { margin };
        if had_failed {
            note_failed_solve();
        }
        Self { margin: margin.map_or(self.margin, |margin| margin.min(self.margin)), ..self }
    }
}

impl Not for Event {
    type Output = Self;

    #[inline]
    fn not(self) -> Self {
        Self { holds: !self.holds, margin: -self.margin }
    }
}

/// Measures the comparisons of one target in one lane.
pub struct Margins<'a> {
    units: &'a [f64],
    gaps: &'a RefCell<Vec<(usize, f64)>>,
    settled: Cell<Option<f64>>,
}

impl<'a> Margins<'a> {
    /// A comparison with no unit is recorded in `gaps`.
    #[inline]
    pub(crate) fn new(units: &'a [f64], gaps: &'a RefCell<Vec<(usize, f64)>>) -> Self {
        Self { units, gaps, settled: Cell::new(None) }
    }

    /// A comparison that came out as `holds`. It has an `id` if it reads an unknown. With a unit of 0, it is not measured.
    #[inline]
    pub fn compare(
        &self,
        id: Option<usize>,
        holds: bool,
        left: Option<Number>,
        relation: Relation,
        right: Option<Number>,
    ) -> Event {
        let (Some(left), Some(right)) = (left, right) else { return Event::opaque(holds) };
        if left.value.is_nan() || right.value.is_nan() {
            return Event { holds, margin: f64::NAN };
        }
        if id.and_then(|id| self.units.get(id)) == Some(&0.0) {
            return Event::opaque(holds);
        }
        let mut gap = left.value - right.value;
        if matches!(relation, Relation::Less | Relation::AtMost) {
            gap = -gap;
        }
        if left.class != Class::Real {
            // The edge of an event on whole numbers lies halfway between two of them.
            gap += if relation.is_strict() { -0.5 } else { 0.5 };
        }
        let Some(id) = id.filter(|_| gap.is_finite()) else { return Event::opaque(holds) };
        match self.units.get(id) {
            Some(unit) => gap /= unit,
            None => self.gaps.borrow_mut().push((id, gap)),
        }
        // A tie takes the sign of its outcome.
        let margin = if holds { gap.max(f64::MIN_POSITIVE) } else { gap.min(-f64::MIN_POSITIVE) };
        Event { holds, margin }
    }

    /// Keeps the margin of the body's last expression, and gives its value.
    #[inline]
    pub fn settle(&self, event: Event) -> bool {
        self.settled.set(Some(event.margin));
        event.holds
    }

    /// The margin of a body that gave `holds`, perhaps by an early `return`.
    #[inline]
    pub fn margin(&self, holds: bool) -> Option<f64> {
        self.settled.get().or(Some(Event::opaque(holds).margin))
    }
}
