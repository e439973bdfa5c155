//! The types that a target can have.

use crate::dist::Value;

/// A type that a target's body can have.
#[diagnostic::on_unimplemented(
    message = "a target's value must be `f64` or `bool`, not `{Self}`",
    note = "convert a count with `as f64`; for an array, write its type: `target mean: [f64; 5] {{ x }}`"
)]
pub trait Output: Value {
    /// Whether its expectation is a probability.
    const IS_EVENT: bool;
}

impl Output for f64 {
    const IS_EVENT: bool = false;
}

impl Output for bool {
    const IS_EVENT: bool = true;
}

impl<const N: usize> Output for [f64; N] {
    const IS_EVENT: bool = false;
}

impl<const N: usize> Output for [bool; N] {
    const IS_EVENT: bool = true;
}

/// A type that a target can have without saying so.
#[diagnostic::on_unimplemented(
    message = "a target's value must be `f64` or `bool`, not `{Self}`",
    label = "this is the target's value",
    note = "convert a count with `as f64`; for an array, write its type: `target mean: [f64; 5] {{ x }}`"
)]
pub trait ScalarOutput: Output {}

impl ScalarOutput for f64 {}
impl ScalarOutput for bool {}

/// The value of a target with no written type.
#[inline]
pub fn scalar<T: ScalarOutput>(value: T) -> impl Output {
    value
}
