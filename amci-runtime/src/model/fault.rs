//! The ways in which one run of a model can end early.

use std::cell::Cell;
use std::panic::{self, AssertUnwindSafe};
use std::sync::Once;

use super::Spec;
use crate::dist::ParameterError;

/// Why, and where, a run of the model stopped.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Fault {
    pub place: Place,
    pub cause: Cause,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Place {
    /// A variable, and which of its draws in row-major order.
    Variable(usize, usize),
    Factor(usize),
    Target(usize),
    /// Somewhere in the user's expressions.
    Code,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Cause {
    /// No error: the density is zero. It holds the support's ends, if the value lies beyond them.
    ZeroDensity(Option<(f64, f64)>),
    BadParameter(ParameterError),
    NotANumber,
    Infinite,
    FailedSolve,
    Panic(String),
    /// A `given` with no distribution, in a simulation that was not told its value.
    NotSupplied,
}

impl Fault {
    /// A fault at a statement that found a bad number. A failed solve before it takes the blame.
    #[cold]
    pub fn new(place: Place, cause: Cause) -> Self {
        Self { place, cause: if take_failed_solve() { Cause::FailedSolve } else { cause } }
    }

    /// Whether it means that the model gives the run no density. Otherwise its true term is unknown.
    pub fn rules_out(&self) -> bool {
        let is_in_density = matches!(self.place, Place::Variable(..) | Place::Factor(_));
        match self.cause {
            Cause::ZeroDensity(_) => true,
            Cause::BadParameter(_) | Cause::NotANumber => is_in_density,
            _ => false,
        }
    }

    /// A phrase that names the statement and the cause.
    pub fn describe(&self, spec: &Spec) -> String {
        let place = match self.place {
            Place::Variable(id, _) => {
                let variable = &spec.variables[id];
                match variable.distribution {
                    Some(distribution) => format!("`{} ~ {distribution}`", variable.name),
                    None => format!("`{}`", variable.name),
                }
            }
            Place::Factor(index) => format!("`factor {}`", spec.factors[index].source),
            Place::Target(index) => format!("target `{}`", spec.targets[index].name),
            Place::Code => "the model's code".to_owned(),
        };
        match &self.cause {
            Cause::ZeroDensity(_) => format!("{place} has zero density"),
            Cause::BadParameter(error) => format!("in {place}, {error}"),
            Cause::NotANumber => format!("{place} gave NaN"),
            Cause::Infinite => format!("{place} gave an infinite value"),
            Cause::FailedSolve => format!("an ODE solve failed for {place}"),
            Cause::Panic(message) => format!("{place} panicked: {message}"),
            Cause::NotSupplied => format!("{place} has no distribution to draw it from"),
        }
    }
}

thread_local! {
    static FAILED_SOLVE: Cell<bool> = const { Cell::new(false) };
    static CATCHING: Cell<bool> = const { Cell::new(false) };
    static PANIC_PLACE: Cell<Option<String>> = const { Cell::new(None) };
}

/// Marks the current run as spoilt, even if the model's code swallows the solver's NaN.
pub(crate) fn note_failed_solve() {
    FAILED_SOLVE.set(true);
}

#[inline]
pub(super) fn take_failed_solve() -> bool {
    FAILED_SOLVE.replace(false)
}

/// Runs the user's code. A panic in it becomes a fault, and is not printed.
#[inline]
pub(crate) fn catch_panic<T>(code: impl FnOnce() -> T) -> Result<T, Fault> {
    static QUIET_HOOK: Once = Once::new();
    QUIET_HOOK.call_once(install_quiet_hook);
    let outer = CATCHING.replace(true);
    let outcome = panic::catch_unwind(AssertUnwindSafe(code));
    CATCHING.set(outer);
    outcome.map_err(|payload| {
        let message = (payload.downcast_ref::<&str>().map(|text| (*text).to_owned()))
            .or_else(|| payload.downcast_ref::<String>().cloned());
        let message = message.unwrap_or_else(|| "no message".to_owned());
        let place = PANIC_PLACE.take().map(|place| format!(" (at {place})")).unwrap_or_default();
        Fault::new(Place::Code, Cause::Panic(message + &place))
    })
}

fn install_quiet_hook() {
    let previous = panic::take_hook();
    panic::set_hook(Box::new(move |info| {
        // An aborting program never gets to report the fault, so it keeps the usual message.
        if !CATCHING.get() || cfg!(panic = "abort") {
            previous(info);
        } else {
            PANIC_PLACE.set(info.location().map(ToString::to_string));
        }
    }));
}
