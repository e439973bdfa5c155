//! What generated code uses to build distributions, and to find an event's margin and bounds.

mod bounds;
mod constructor;
mod convert;
mod curve;
pub mod decoys;
mod each;
mod items;
mod margin;
mod number;
mod receiver;
mod site;
mod term;
#[cfg(test)]
mod tests;
mod witness;

pub use bounds::{Relation, Unknown, bound_each, compare};
pub use constructor::Constructors;
pub use convert::{convert, count_range, literal, scalar, with_range};
pub use each::Each;
pub use margin::{Event, Margins};
pub use number::Leaf;
pub use receiver::{methods, receiver};
pub use site::{Site, blank, decode, site};
pub use term::Term;
pub use witness::{Witness, boxed, unreached};

/// The traits among which method lookup chooses by a value's type.
pub mod lookup {
    pub use super::constructor::{OtherConstructor as _, SameConstructor as _};
    pub use super::each::OtherItems as _;
    pub use super::items::{IterableLeaf as _, UniterableLeaf as _};
    pub use super::number::{NumberLeaf as _, OtherLeaf as _};
    pub use super::receiver::{OtherReceiver as _, StandardReceiver as _};
}

use crate::model::{Cause, Fault, Place};

/// Whether a solve has failed since this was last asked. The failure is then forgotten.
fn take_failed_solve() -> bool {
    Fault::new(Place::Code, Cause::NotANumber).cause == Cause::FailedSolve
}
