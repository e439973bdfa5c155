//! Methods that lookup finds just before it would find the standard ones.
//!
//! A user's trait can take over `iter` on an array, or `exp` on a `&f64`, because lookup tries those
//! types before the slice or the `f64`. With these traits in scope, a call gives `Standard` only if
//! nothing of the user's came first. They are never run.

use std::ops::{RangeTo, RangeToInclusive};

use super::receiver::{Has, Standard, methods};

macro_rules! decoys {
    ($($name:ident($($argument:ident)?))*) => {$(
        /// Stands before the standard method of this name.
        fn $name<$($argument)?>(&mut self $(, _: $argument)?) -> Standard {
            Standard
        }
    )*};
}

/// Stands before the methods of `f64`.
pub trait RealDecoy {
    decoys! {
        abs() acos() acosh() asin() asinh() atan() atanh() cbrt() ceil() cos() cosh() exp() exp2()
        exp_m1() floor() fract() ln() ln_1p() log10() log2() recip() round() signum() sin() sinh()
        sqrt() tan() tanh() to_degrees() to_radians() trunc() max(T) min(T) powf(T) powi(T)
    }
}

impl RealDecoy for &f64 {}

/// Stands before the methods of all integers.
pub trait WholeDecoy {
    decoys!(pow(T));
}

impl<T: Has<methods::Whole>> WholeDecoy for &T {}

/// Stands before the methods of signed integers.
pub trait SignedDecoy {
    decoys!(abs());
}

impl<T: Has<methods::Whole> + Has<methods::Signed>> SignedDecoy for &T {}

/// Stands before the methods of slices.
#[expect(clippy::len_without_is_empty, reason = "it has no length")]
pub trait SliceDecoy {
    decoys!(iter() len() windows(T));
}

impl<T, const N: usize> SliceDecoy for [T; N] {}
impl<T> SliceDecoy for Vec<T> {}
impl<T> SliceDecoy for &&[T] {}

/// Stands before the methods of `Iterator` that take `&mut self`.
pub trait IteratorDecoy: Iterator {
    /// Stands before `Iterator::all`.
    fn all(&self, _: impl FnMut(Self::Item) -> bool) -> Standard {
        Standard
    }

    /// Stands before `Iterator::any`.
    fn any(&self, _: impl FnMut(Self::Item) -> bool) -> Standard {
        Standard
    }
}

impl<I: Iterator + Has<methods::Iteration>> IteratorDecoy for I {}

/// A method that takes a range by value gives itself away by moving it, but these two are `Copy`.
/// Such a method is ambiguous with this one, so the model is refused and not answered wrongly.
pub trait RangeDecoy: Sized {
    /// Stands before the range's own `contains`.
    fn contains<T>(self, _: T) -> Standard {
        Standard
    }
}

impl<T> RangeDecoy for RangeTo<T> {}
impl<T> RangeDecoy for RangeToInclusive<T> {}
