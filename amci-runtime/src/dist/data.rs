//! Conversion between the types that users write and a record's flat numbers.

use super::{Flat, Value};

/// The type of a variable's numbers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// `f64`.
    Real,
    /// `u64` or `usize`.
    Count,
    /// `bool`, held as 0 or 1.
    Bool,
}

/// The type of a whole variable: a scalar, or arrays and `Vec`s of scalars.
pub trait Data: Sized {
    /// How many dimensions it has.
    const RANK: usize;

    /// Builds it from row-major numbers.
    fn read(shape: &[usize], numbers: &[f64]) -> Self;

    /// Appends its numbers and fills in its shape. False if inner lengths differ.
    fn write(&self, shape: &mut [Option<usize>], numbers: &mut Vec<f64>) -> bool;
}

/// A variable of type `Self` can hold draws of type `V`.
#[diagnostic::on_unimplemented(
    message = "this distribution draws `{V}`, but the variable has the type `{Self}`",
    note = "a variable is an `f64` unless its type is written out, as in `k: u64 ~ Poisson(rate);`"
)]
pub trait Holds<V>: Value {}

impl<V: Value> Holds<V> for V {}
impl Holds<u64> for usize {}
impl Holds<usize> for u64 {}
impl Holds<bool> for u64 {}
impl Holds<bool> for usize {}
impl<const N: usize> Holds<[u64; N]> for [usize; N] {}

macro_rules! scalar_data {
    ($($type:ty),*) => {$(
        impl Data for $type {
            const RANK: usize = 0;

            #[inline]
            fn read(_: &[usize], numbers: &[f64]) -> Self {
                Self::from_numbers(&[numbers.first().copied().unwrap_or(f64::NAN)])
            }

            fn write(&self, _: &mut [Option<usize>], numbers: &mut Vec<f64>) -> bool {
                numbers.extend(self.to_numbers());
                true
            }
        }
    )*};
}

scalar_data!(f64, u64, usize, bool);

/// `None` is a missing observation.
impl<T: Data + Value> Data for Option<T> {
    const RANK: usize = T::RANK;

    fn read(shape: &[usize], numbers: &[f64]) -> Self {
        numbers.first().filter(|first| !first.is_nan()).map(|_| T::read(shape, numbers))
    }

    fn write(&self, shape: &mut [Option<usize>], numbers: &mut Vec<f64>) -> bool {
        match self {
            Some(value) => value.write(shape, numbers),
            None => {
                shape.fill(Some(T::LEN));
                numbers.extend(std::iter::repeat_n(f64::NAN, T::LEN));
                true
            }
        }
    }
}

impl<T: Data, const N: usize> Data for [T; N] {
    const RANK: usize = T::RANK + 1;

    #[inline]
    fn read(shape: &[usize], numbers: &[f64]) -> Self {
        std::array::from_fn(|index| read_element(shape, numbers, index))
    }

    fn write(&self, shape: &mut [Option<usize>], numbers: &mut Vec<f64>) -> bool {
        write_elements(self, shape, numbers)
    }
}

impl<T: Data> Data for Vec<T> {
    const RANK: usize = T::RANK + 1;

    fn read(shape: &[usize], numbers: &[f64]) -> Self {
        let len = shape.first().copied().unwrap_or(0);
        (0..len).map(|index| read_element(shape, numbers, index)).collect()
    }

    fn write(&self, shape: &mut [Option<usize>], numbers: &mut Vec<f64>) -> bool {
        write_elements(self, shape, numbers)
    }
}

#[inline]
fn read_element<T: Data>(shape: &[usize], numbers: &[f64], index: usize) -> T {
    let inner = shape.get(1..).unwrap_or_default();
    let size: usize = inner.iter().product();
    T::read(inner, numbers.get(index * size..).unwrap_or_default())
}

fn write_elements<T: Data>(
    elements: &[T],
    shape: &mut [Option<usize>],
    numbers: &mut Vec<f64>,
) -> bool {
    *shape[0].get_or_insert(elements.len()) == elements.len()
        && elements.iter().all(|element| element.write(&mut shape[1..], numbers))
}
