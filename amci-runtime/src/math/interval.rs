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
        let both = Self { lower: self.lower.max(other.lower), upper: self.upper.min(other.upper) };
        if both.lower > both.upper { Self::EMPTY } else { both }
    }

    /// What `||` implies.
    #[inline]
    pub fn hull(self, other: Self) -> Self {
        Self { lower: self.lower.min(other.lower), upper: self.upper.max(other.upper) }
    }
}
