//! Ranges of real numbers.

/// A closed range of values. It is empty if `lower > upper`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Interval {
    pub(crate) lower: f64,
    pub(crate) upper: f64,
}

impl Interval {
    /// No bound at all.
    pub const ALL: Self = Self { lower: f64::NEG_INFINITY, upper: f64::INFINITY };
    /// No value will do.
    pub const EMPTY: Self = Self { lower: f64::INFINITY, upper: f64::NEG_INFINITY };

    /// What `&&` implies.
    #[inline]
    pub fn intersection(self, other: Self) -> Self {
        let both = self.overlap(other);
        if both.lower > both.upper { Self::EMPTY } else { both }
    }

    /// The same, with crossed ends left as they are. An end of `other` that is NaN is ignored.
    #[inline]
    pub(crate) fn overlap(self, other: Self) -> Self {
        // These take one instruction each, where `max` and `min` take five.
        let lower = if other.lower > self.lower { other.lower } else { self.lower };
        Self { lower, upper: if other.upper < self.upper { other.upper } else { self.upper } }
    }

    /// What `||` implies.
    #[inline]
    pub fn hull(self, other: Self) -> Self {
        Self { lower: self.lower.min(other.lower), upper: self.upper.max(other.upper) }
    }
}
