//! The types on which a method's name can only mean the standard library's method.
//!
//! On these, lookup finds that method at its first step. A user's trait then either loses to it, or
//! is ambiguous with it. Where lookup takes more steps, the `decoys` decide.

use std::collections::{
    binary_heap, btree_map, btree_set, hash_map, hash_set, linked_list, vec_deque,
};
use std::marker::PhantomData;
use std::{array, iter, ops, option, slice, vec};

/// The finding that a call means what the standard library or this crate says.
pub struct Standard;

/// The finding that it may not.
pub struct Foreign;

/// Groups of methods.
pub mod methods {
    /// Those that only floating-point numbers have, such as `exp`.
    pub struct Real;
    /// `abs`.
    pub struct Signed;
    /// `pow`.
    pub struct Whole;
    /// `max` and `min`.
    pub struct Ordered;
    /// `iter` and `windows`.
    pub struct Slice;
    /// `len`.
    pub struct Length;
    /// `into_iter`.
    pub struct Collection;
    /// Those of `Iterator` that take it by value.
    pub struct Iteration;
}

/// A type that has the standard methods of the group `M`.
pub trait Has<M> {}

macro_rules! has {
    ($group:ident: $($type:ty),*) => { $(impl Has<methods::$group> for $type {})* };
}

has!(Real: f64);
has!(Signed: f64, i8, i16, i32, i64, i128, isize);
has!(Whole: u8, u16, u32, u64, u128, usize, i8, i16, i32, i64, i128, isize);
has!(Ordered: f64, bool, u8, u16, u32, u64, u128, usize, i8, i16, i32, i64, i128, isize);
impl<T: Ord + Has<methods::Ordered>> Has<methods::Ordered> for &T {}

macro_rules! generic_has {
    ($group:ident: $([$($generics:tt)*] $type:ty),* $(,)?) => {
        $(impl<$($generics)*> Has<methods::$group> for $type {})*
    };
}

generic_has!(Slice: [T] [T], [T] &[T]);
// A model's `Vec`s lie behind references, so no method can take one by value.
generic_has!(Length: [T] [T], [T] &[T], [T] Vec<T>, [T] &Vec<T>);
generic_has! { Collection:
    [T] [T], [T] &[T], [T] &Vec<T>, [T, const N: usize] [T; N], [T, const N: usize] &[T; N],
}
// Any other iterator may have a `sum` or a `skip` of its own, which would come first.
generic_has! { Iteration:
    [T] ops::Range<T>, [T] ops::RangeInclusive<T>,
    [T] slice::Iter<'_, T>, [T] slice::Windows<'_, T>,
    [T] slice::Chunks<'_, T>, [T] slice::ChunksExact<'_, T>,
    [T, const N: usize] array::IntoIter<T, N>, [T] vec::IntoIter<T>,
    [T] option::Iter<'_, T>, [T] option::IntoIter<T>,
    [T] vec_deque::Iter<'_, T>, [T] vec_deque::IntoIter<T>,
    [T] linked_list::Iter<'_, T>, [T] linked_list::IntoIter<T>,
    [T] binary_heap::Iter<'_, T>, [T] binary_heap::IntoIter<T>,
    [T] btree_set::Iter<'_, T>, [T] btree_set::IntoIter<T>,
    [T] hash_set::Iter<'_, T>, [T] hash_set::IntoIter<T>,
    [K, V] btree_map::Iter<'_, K, V>, [K, V] btree_map::IntoIter<K, V>,
    [K, V] hash_map::Iter<'_, K, V>, [K, V] hash_map::IntoIter<K, V>,
    [I] iter::Cloned<I>, [I] iter::Copied<I>, [I] iter::Enumerate<I>, [I] iter::Rev<I>,
    [I] iter::Skip<I>, [I] iter::StepBy<I>, [I] iter::Take<I>,
    [A, B] iter::Chain<A, B>, [A, B] iter::Zip<A, B>,
    [I, F] iter::Map<I, F>, [I, F] iter::Filter<I, F>, [I, F] iter::FilterMap<I, F>,
    [I, F] iter::SkipWhile<I, F>, [I, F] iter::TakeWhile<I, F>, [I, S, F] iter::Scan<I, S, F>,
    [I, U: IntoIterator, F] iter::FlatMap<I, U, F>,
    [I: Iterator<Item: IntoIterator>] iter::Flatten<I>,
}

/// The receiver of a method of the group `M`. As with a `Leaf`, `(&receiver).__finding()` reaches
/// [`OtherReceiver`] only by adding a reference.
pub struct Receiver<M, T: ?Sized>(PhantomData<M>, PhantomData<T>);

/// Pairs a group of methods with the type of a value.
pub fn receiver<M, T: ?Sized>(_: M, _: &T) -> Receiver<M, T> {
    Receiver(PhantomData, PhantomData)
}

/// The method that the listed types get.
pub trait StandardReceiver {
    /// `Standard`.
    fn __finding(&self) -> Standard {
        Standard
    }
}

impl<M, T: ?Sized + Has<M>> StandardReceiver for Receiver<M, T> {}

/// The method that all other types get.
pub trait OtherReceiver {
    /// `Foreign`.
    fn __finding(&self) -> Foreign {
        Foreign
    }
}

impl<M, T: ?Sized> OtherReceiver for &Receiver<M, T> {}
