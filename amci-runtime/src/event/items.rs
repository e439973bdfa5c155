//! Iterates over a value in code that must compile for any type, by the lookup that `number` uses.

use super::Leaf;

/// The method by which bounds get an iterator from what has one.
pub trait IterableLeaf<T: IntoIterator> {
    /// `into_iter`.
    #[inline]
    fn __iterate(&self) -> fn(T) -> T::IntoIter {
        T::into_iter
    }
}

impl<T: IntoIterator> IterableLeaf<T> for Leaf<'_, T> {}

/// The method for a user's type that is only spelt like an iterator.
pub trait UniterableLeaf<T> {
    /// No items. They bound nothing, but their loop has to compile.
    #[inline]
    fn __iterate(&self) -> fn(T) -> std::iter::Empty<f64> {
        |_| std::iter::empty()
    }
}

impl<T> UniterableLeaf<T> for &Leaf<'_, T> {}
