//! Tells a built-in's constructor from a user's own of the same name.

use super::receiver::{Foreign, Standard};
use crate::dist::{Covariance, MvNormal};

/// The function that a model calls, and the built-in that it is spelt like. As with a `Leaf`,
/// `(&constructors).__compare()` reaches [`OtherConstructor`] only by adding a reference.
pub struct Constructors<A, B>(pub A, pub B);

/// The method for the built-in itself.
pub trait SameConstructor {
    /// `Standard`.
    #[inline]
    fn __compare(&self) -> Standard {
        Standard
    }
}

impl<F> SameConstructor for Constructors<F, F> {}

/// The method for any other function.
pub trait OtherConstructor {
    /// `Foreign`.
    #[inline]
    fn __compare(&self) -> Foreign {
        Foreign
    }
}

impl<A, B> OtherConstructor for &Constructors<A, B> {}

impl Standard {
    /// The built-in's names give the order of its arguments.
    #[inline]
    pub fn named_arguments(self) {}

    /// Factorises the covariance of `MvNormal::new`, once for many means.
    #[inline]
    pub fn prepare<const N: usize, F: Fn([f64; N], [[f64; N]; N]) -> MvNormal<N>>(
        self,
        _: Constructors<F, F>,
        covariance: [[f64; N]; N],
    ) -> Covariance<N> {
        Covariance::new(covariance)
    }
}

impl Foreign {
    /// Rust cannot tell the names of a function's arguments, so the user is warned.
    #[deprecated(note = "this is not the built-in distribution, but its `new` gets these \
        arguments in the built-in's order: leave out their names, or rename the type")]
    #[inline]
    pub fn named_arguments(self) {}

    /// Keeps the second argument of a user's own `MvNormal::new`. The built-in goes unused, so any
    /// length will do for it.
    #[inline]
    pub fn prepare<F, B: Fn([f64; 0], [[f64; 0]; 0]) -> MvNormal<0>, T>(
        self,
        constructors: Constructors<F, B>,
        second: T,
    ) -> Unprepared<F, T> {
        Unprepared { constructor: constructors.0, second }
    }
}

/// A user's own constructor, and its second argument.
pub struct Unprepared<F, T> {
    constructor: F,
    second: T,
}

impl<F, T: Clone> Unprepared<F, T> {
    /// Calls it, where the built-in has [`Covariance::around`].
    #[inline]
    pub fn around<A, D>(&self, first: A) -> D
    where
        F: Fn(A, T) -> D,
    {
        (self.constructor)(first, self.second.clone())
    }
}
