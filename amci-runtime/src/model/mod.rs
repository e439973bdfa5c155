//! What `model!` generates, and what the generated code calls.

mod censoring;
mod derived;
mod direct;
mod fault;
mod lane;
mod lockstep;
mod output;
mod quantity;
mod query;
mod record;
mod simulation;
mod site;
mod spec;
mod validate;

pub use censoring::Censored;
pub use derived::Derivation;
pub(crate) use derived::{Ranked, TailEvent};
pub use direct::Supply;
#[cfg(feature = "cli")]
pub(crate) use fault::catch_panic;
pub(crate) use fault::{Cause, Fault, Place};
pub use lane::{Block, Lane};
pub(crate) use lane::{Edge, Reply, Request};
pub use lockstep::Driver;
pub use output::{Output, scalar};
pub(crate) use quantity::Quantity;
#[cfg(feature = "cli")]
pub(crate) use quantity::Selection;
#[cfg(feature = "cli")]
pub(crate) use quantity::{flat_index, split_subscripts};
pub use query::Query;
pub use record::Record;
pub use simulation::{Run, Simulation};
pub use site::{Site, blank, decode, site};
pub(crate) use spec::fixed_size;
pub use spec::{Access, Dim, Factor, Read, Role, Spec, Target, Variable};
pub(crate) use validate::MAX_NUMBERS;

pub use crate::dist::data::{Data, Holds, Kind};
use crate::event::Probes;

/// A model declared with [`model!`](crate::model!), which implements this trait.
///
/// A value of the type is one data set: it has a field for each `given` and each observation.
pub trait Model: 'static {
    #[doc(hidden)]
    fn program() -> Program;

    #[doc(hidden)]
    fn record(&self) -> Record;
}

/// The generated code of one model. Everything above this layer is compiled once, for all models.
#[derive(Clone, Debug)]
pub struct Program {
    /// What the model declares.
    pub spec: Spec,
    /// Draws every variable in order.
    pub simulate: fn(&mut Simulation<'_>),
    /// Runs the model once in each lane of a block: log density, then the block's target.
    pub run: fn(&Block<'_>, Driver<'_>),
    /// The same with no pauses, for unknowns that can be supplied one lane at a time. A model whose code
    /// cannot be compiled twice has none.
    pub evaluate: Option<fn(&Block<'_>, &mut Supply<'_>)>,
    /// The interval that the next unknown must lie in for the likelihood, and the target with this
    /// index, to be other than zero.
    pub bounds: fn(&Record, Option<usize>, &mut Probes<'_>),
    /// The value of each of [`Spec::lengths`], for a record whose scalar `given`s are present.
    pub lengths: fn(&Record) -> Vec<usize>,
    /// Set only in the copies that questions about quantiles and unknowns make.
    pub derived: Option<Derivation>,
}
