//! The few conversions that a model's arguments get for free.

use std::ops::Bound;

use crate::dist::Distribution;

/// A type that a bare integer literal can stand for.
#[diagnostic::on_unimplemented(message = "expected `{Self}`, found an integer")]
pub trait FromLiteral {
    /// The values that it can hold.
    const RANGE: (i128, i128);

    /// The literal's value.
    fn from_literal(literal: i128) -> Self;
}

/// A number that can serve where a `T` is wanted.
#[diagnostic::on_unimplemented(
    message = "expected `{T}`, found `{Self}`",
    label = "convert this with `as {T}`"
)]
pub trait Convert<T> {
    /// The same number.
    fn convert(self) -> T;
}

macro_rules! from_literal {
    ($($type:ty),*) => {$(
        impl FromLiteral for $type {
            const RANGE: (i128, i128) = (<$type>::MIN as i128, <$type>::MAX as i128);

            #[inline]
            fn from_literal(literal: i128) -> Self {
                literal as Self
            }
        }
    )*};
}

from_literal!(f64, f32, u8, u16, u32, u64, usize, i8, i16, i32, i64, i128, isize);

macro_rules! counts {
    ($($type:ty),*) => {$(
        counts!($type => u64);
        counts!($type => usize);
    )*};
    ($from:ty => $to:ty) => {
        impl Convert<$to> for $from {
            #[inline]
            fn convert(self) -> $to {
                // Like any panic in a model, this is caught and reported as the draw's fault.
                <$to>::try_from(self).unwrap_or_else(|_| panic!("{self} is not a count"))
            }
        }
    };
}

// An integer whose type nothing else fixes is an `i32`.
counts!(u64, usize, u32, i32);

impl Convert<f64> for f64 {
    #[inline]
    fn convert(self) -> f64 {
        self
    }
}

/// An integer literal, as whichever type of number is wanted.
#[inline]
pub fn literal<T: FromLiteral, const VALUE: i128>() -> T {
    const { assert!(T::RANGE.0 <= VALUE && VALUE <= T::RANGE.1, "this literal is out of range") };
    T::from_literal(VALUE)
}

/// A count as either type of count, or an `f64` as itself.
#[inline]
pub fn convert<T, N: Convert<T>>(number: N) -> T {
    number.convert()
}

/// A range of counts.
#[inline]
pub fn count_range(lower: Bound<u64>, upper: Bound<u64>) -> (Bound<u64>, Bound<u64>) {
    (lower, upper)
}

type Range<T> = (Bound<T>, Bound<T>);

/// Tells type inference that a range's ends are values of a distribution.
#[inline]
pub fn with_range<D: Distribution>(
    distribution: D,
    lower: Bound<D::Value>,
    upper: Bound<D::Value>,
) -> (D, Range<D::Value>) {
    (distribution, (lower, upper))
}
