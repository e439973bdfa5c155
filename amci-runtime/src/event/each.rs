//! The margin of `all` and `any`, whose value comes from whichever method the user's code calls.

use std::cell::Cell;

use super::receiver::Standard;
use super::{Event, Witness};

/// One call of `all`, or by De Morgan's law of `any`.
pub struct Each {
    is_all: bool,
    look_ahead: bool,
    /// The latest item's event, negated for `any`.
    latest: Cell<Event>,
    /// The conjunction of those so far.
    total: Cell<Event>,
}

impl Each {
    /// With `look_ahead`, the margin covers the items after the one that decides.
    #[inline]
    pub fn new(is_all: bool, look_ahead: bool) -> Self {
        let start = Cell::new(Event::opaque(true));
        Self { is_all, look_ahead, latest: start.clone(), total: start }
    }

    /// Keeps the margin of one item's test, and gives its value.
    #[inline]
    pub fn note(&self, event: Event) -> bool {
        self.latest.set(self.oriented(event));
        self.total.set(self.total.get().and(self.latest.get()));
        event.holds()
    }

    /// The event of a call that gave `holds`.
    #[inline]
    pub fn finish(&self, holds: bool) -> Event {
        self.oriented(self.total.get()).or_opaque(holds)
    }

    #[inline]
    fn oriented(&self, event: Event) -> Event {
        if self.is_all { event } else { !event }
    }
}

/// A standard iterator, which may be run past the item that decides.
pub struct LookAhead<'a, I> {
    items: I,
    each: &'a Each,
}

impl<I: Iterator> LookAhead<'_, I> {
    /// `Iterator::all`, for a test that calls [`Each::note`].
    #[inline]
    pub fn all(self, mut test: impl FnMut(I::Item) -> bool) -> bool {
        let Self { items, each } = self;
        each.total.set(Event::all(items, each.look_ahead, |item| {
            test(item);
            each.latest.get()
        }));
        each.oriented(each.total.get()).holds()
    }

    /// `Iterator::any`. It is the `Each` that tells the two apart.
    #[inline]
    pub fn any(self, test: impl FnMut(I::Item) -> bool) -> bool {
        self.all(test)
    }
}

impl Witness<Standard> {
    /// Items whose `all` and `any` are the standard ones.
    #[inline]
    pub fn __measured<I>(self, items: I, each: &Each) -> LookAhead<'_, I> {
        LookAhead { items, each }
    }
}

/// The method for all other items, which lookup tries second.
pub trait OtherItems: Sized {
    /// The items as they are.
    #[inline]
    fn __measured<I>(self, items: I, _: &Each) -> I {
        items
    }
}

impl<T> OtherItems for Witness<T> {}
