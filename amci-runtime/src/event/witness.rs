//! Carries a type out of code that is checked but never run.
//!
//! The macro sees only how a call is spelt. To learn what it means, it repeats the model's code after
//! a `loop {}`, where each `Witness` notes one type, and derives a bound only if that type is right.

use std::any::{Any, TypeId};
use std::marker::PhantomData;
use std::ops::Bound;

use super::receiver::Standard;

/// A type that inference fills in.
pub struct Witness<T>(PhantomData<fn() -> T>);

impl<T> Clone for Witness<T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for Witness<T> {}

impl<T> Witness<T> {
    /// Ready to note a type.
    pub const NEW: Self = Self(PhantomData);

    /// Takes on the type of `value`.
    #[inline]
    pub fn note(self, value: T) -> T {
        value
    }

    /// Whether a closure leaves in place the [`boxed`] value that it uses.
    #[inline]
    pub fn only_borrows(self) -> bool {
        !std::mem::needs_drop::<T>()
    }
}

impl<T: Any> Witness<T> {
    /// Whether it is `U`.
    #[inline]
    pub fn is<U: Any>(self) -> bool {
        TypeId::of::<T>() == TypeId::of::<U>()
    }

    /// Whether it is this very function. Each has a type of its own.
    #[inline]
    pub fn is_function<F: Any>(self, _: F) -> bool {
        self.is::<F>()
    }

    /// The same, for a function that is generic over its range of counts.
    #[inline]
    pub fn is_function_of_range<D, F: Any + Fn((Bound<u64>, Bound<u64>)) -> D>(self, _: F) -> bool {
        self.is::<F>()
    }

    /// Whether it is the standard library's `f64::from`.
    #[inline]
    pub fn is_real_conversion(self) -> bool {
        macro_rules! from_any {
            ($($type:ty),*) => { $(self.is_function(<f64 as From<$type>>::from))||* };
        }
        from_any!(bool, u8, u16, u32, i8, i16, i32, f32, f64)
    }

    /// Whether it is `f64` or an integer.
    #[inline]
    pub fn is_number(self) -> bool {
        macro_rules! is_any {
            ($($type:ty),*) => { $(self.is::<$type>())||* };
        }
        is_any!(f64, u8, u16, u32, u64, u128, usize, i8, i16, i32, i64, i128, isize)
    }

    /// Whether it is a `bool`, or a reference to one.
    #[inline]
    pub fn is_bool(self) -> bool {
        self.is::<bool>() || self.is::<&bool>()
    }

    /// Whether it is [`Standard`].
    #[inline]
    pub fn is_standard(self) -> bool {
        self.is::<Standard>()
    }
}

impl<A: Any, B: Any> Witness<(A, B)> {
    /// Whether either of two tests found the standard method.
    #[inline]
    pub fn has_standard(self) -> bool {
        Witness::<A>::NEW.is_standard() || Witness::<B>::NEW.is_standard()
    }
}

/// A value of any type, for code that never runs.
pub fn unreached<T>() -> T {
    unreachable!("this code is only checked")
}

/// A value whose move into a closure shows in that closure's type, for code that never runs.
pub fn boxed<T>(_: &T) -> Box<T> {
    unreached()
}
