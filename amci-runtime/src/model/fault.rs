//! The ways in which one run of a model can end early.

use super::Spec;
use crate::dist::ParameterError;
use crate::event::catch_quietly;
use crate::ode::take_failed_solve;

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

/// Runs the user's code. A panic in it becomes a fault, and is not printed.
#[inline]
pub(crate) fn catch_panic<T>(code: impl FnOnce() -> T) -> Result<T, Fault> {
    catch_quietly(code).map_err(|message| Fault::new(Place::Code, Cause::Panic(message)))
}
