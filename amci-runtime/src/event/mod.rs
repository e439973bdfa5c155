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
mod probe;
mod receiver;
mod term;
#[cfg(test)]
mod tests;
mod unwind;
mod witness;

pub use bounds::{Relation, Unknown, bound_each, compare};
pub use constructor::Constructors;
pub use convert::{convert, count_range, literal, with_range};
pub use each::Each;
pub use margin::{Event, Margins};
pub use number::Leaf;
pub(crate) use probe::Trace;
pub use probe::{Known, Probe, Probes};
pub use receiver::{methods, receiver};
pub use term::Term;
pub(crate) use unwind::catch_quietly;
pub use witness::{Witness, boxed, unreached};

/// The traits among which method lookup chooses by a value's type.
pub mod lookup {
    pub use super::constructor::{OtherConstructor as _, SameConstructor as _};
    pub use super::each::OtherItems as _;
    pub use super::items::{IterableLeaf as _, UniterableLeaf as _};
    pub use super::number::{NumberLeaf as _, OtherLeaf as _};
    pub use super::receiver::{OtherReceiver as _, StandardReceiver as _};
}
