//! A model's declarations, as data.

use super::{Kind, Program};

/// Everything that a model declares.
#[derive(Clone, Debug)]
pub struct Spec {
    /// The name of the model's type.
    pub name: &'static str,
    /// Its doc comment.
    pub doc: &'static str,
    /// In order of declaration. A variable's place here is its id everywhere else.
    pub variables: Vec<Variable>,
    /// The distinct expressions that give arrays their varying lengths, as written.
    pub lengths: Vec<&'static str>,
    /// The `factor` statements.
    pub factors: Vec<Factor>,
    /// The targets.
    pub targets: Vec<Target>,
    /// The unknowns that the supports of the observations may bound.
    pub bounded: Vec<usize>,
}

/// One name on the left of a `~`, or a `given` with no distribution.
#[derive(Clone, Debug)]
pub struct Variable {
    /// Its name, which is also its column's.
    pub name: &'static str,
    /// Its doc comment.
    pub doc: &'static str,
    /// The section that declares it.
    pub role: Role,
    /// The type of its numbers.
    pub kind: Kind,
    /// The ranges of its indices, then the lengths in its written type. Empty for a scalar.
    pub dims: Vec<Dim>,
    /// How many of `dims` are indices. The rest belong to one draw, a vector.
    pub indices: usize,
    /// What follows the `~`, as written.
    pub distribution: Option<&'static str>,
    /// The variables that its distribution reads, directly or through a `let`.
    pub reads: Vec<Read>,
    /// Whether the first index is used other than to pick the same element of another variable.
    pub positional: bool,
    /// The share of missing values to train for.
    pub missing: f64,
    /// The same for censored ones.
    pub censored: f64,
    /// The observation whose limits it holds. Such variables come last, each lower before its upper.
    pub limit_of: Option<usize>,
}

/// The part that a variable plays.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// A known input that is not modelled.
    Given,
    /// Integrated out.
    Unknown,
    /// Supplied, and scored by the likelihood.
    Observed,
    /// An argument of one or more targets.
    Parameter,
}

/// The length of one dimension of an array.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Dim {
    /// The same in every query.
    Fixed(usize),
    /// An index into [`Spec::lengths`].
    Varying(usize),
}

/// A statement's use of a variable.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Read {
    /// The variable's id.
    pub variable: usize,
    /// Which of its elements.
    pub access: Access,
}

/// Which elements of a variable one element of a statement may read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Access {
    /// Only `name[i]`, where `i` is the statement's first index.
    SameIndex,
    /// Any. Scalars are read this way.
    Whole,
}

/// One `factor` statement.
#[derive(Clone, Debug)]
pub struct Factor {
    /// Its expression, as written.
    pub source: &'static str,
    /// The variables it reads, directly or through a `let`.
    pub reads: Vec<Read>,
}

/// One function whose expectation is wanted.
#[derive(Clone, Debug)]
pub struct Target {
    /// Its name.
    pub name: &'static str,
    /// Its doc comment.
    pub doc: &'static str,
    /// Its body, as written.
    pub source: &'static str,
    /// The ids of its parameters.
    pub parameters: Vec<usize>,
    /// The length of an array-valued target.
    pub len: Option<usize>,
    /// The paper's `c`: positive and negative parts are taken about this value.
    pub shift: f64,
    /// The variables its body reads, directly or through a `let`.
    pub reads: Vec<Read>,
    /// How many comparisons make up its margin. Zero if it has none.
    pub comparisons: usize,
    /// The unknowns that it may bound.
    pub bounded: Vec<usize>,
    /// The paper's `q′`: a model with the same unknowns, given this one's `given`s and parameters.
    pub training_proposal: Option<fn() -> Program>,
    /// The paper's `λ`: this model, with that function as this target's body.
    pub training_weight: Option<fn() -> Program>,
}

impl Spec {
    /// A unit of 1 for each of a target's comparisons.
    pub(crate) fn unit_margins(&self, target: Option<usize>) -> Vec<f64> {
        vec![1.0; self.comparisons(target)]
    }

    /// A unit of 0 for each, where only the target's value is wanted. Every margin is then infinite, so the
    /// comparisons that Rust would skip are not made.
    pub(crate) fn no_margins(&self, target: Option<usize>) -> Vec<f64> {
        vec![0.0; self.comparisons(target)]
    }

    fn comparisons(&self, target: Option<usize>) -> usize {
        target.map_or(0, |target| self.targets[target].comparisons)
    }

    /// The variables in one role, with their ids.
    pub(crate) fn with_role(&self, role: Role) -> impl Iterator<Item = (usize, &Variable)> {
        self.variables.iter().enumerate().filter(move |(_, variable)| variable.role == role)
    }

    /// The variables that a query for `target` supplies, or those of the data alone.
    pub(crate) fn inputs(&self, target: Option<usize>) -> impl Iterator<Item = (usize, &Variable)> {
        let parameters = target.map_or(&[][..], |target| &self.targets[target].parameters);
        self.variables.iter().enumerate().filter(|(id, variable)| {
            matches!(variable.role, Role::Given | Role::Observed) || parameters.contains(id)
        })
    }

    /// Roughly how many numbers one draw has. It is at least 1.
    pub(crate) fn dimensions(&self) -> usize {
        let sizes =
            self.with_role(Role::Unknown).map(|(_, unknown)| unknown.fixed_size().unwrap_or(8));
        sizes.sum::<usize>().max(1)
    }

    /// Whether the denominator has to be estimated. If not, it is 1.
    pub(crate) fn is_conditioned(&self) -> bool {
        !self.factors.is_empty() || self.with_role(Role::Observed).next().is_some()
    }

    /// The `given` that a varying length is, if its expression is just that name.
    pub(crate) fn length_variable(&self, length: usize) -> Option<usize> {
        self.variables.iter().position(|variable| variable.name == self.lengths[length])
    }

    /// Whether a query may leave this `given` out, because the length of a supplied array tells it.
    pub(crate) fn is_implied_length(&self, id: usize) -> bool {
        self.inputs(None).flat_map(|(_, variable)| &variable.dims).any(
            |dim| matches!(*dim, Dim::Varying(length) if self.length_variable(length) == Some(id)),
        )
    }
}

impl Variable {
    /// How many numbers one draw from its distribution has.
    pub(crate) fn width(&self) -> usize {
        fixed_size(&self.dims[self.indices..]).unwrap_or(1)
    }

    /// How many numbers it has, if that is the same in every query.
    pub(crate) fn fixed_size(&self) -> Option<usize> {
        fixed_size(&self.dims)
    }

    /// The column name of the number at `flat` in row-major order, such as `y[2][0]`.
    pub(crate) fn label(&self, shape: &[usize], flat: usize) -> String {
        super::quantity::label(self.name, shape, flat)
    }
}

impl Dim {
    /// Its length, given the values of the model's varying ones.
    pub(crate) fn len(self, lengths: &[usize]) -> usize {
        match self {
            Self::Fixed(len) => len,
            Self::Varying(length) => lengths[length],
        }
    }
}

pub(crate) fn fixed_size(dims: &[Dim]) -> Option<usize> {
    dims.iter()
        .map(|dim| match dim {
            Dim::Fixed(len) => Some(len),
            Dim::Varying(_) => None,
        })
        .product()
}

impl Target {
    /// How many answers it gives.
    pub(crate) fn width(&self) -> usize {
        self.len.unwrap_or(1)
    }

    /// The name of one answer: `mean[2]`, or just `risk`.
    #[cfg(feature = "cli")]
    pub(crate) fn label(&self, element: usize) -> String {
        match self.len {
            Some(_) => format!("{}[{element}]", self.name),
            None => self.name.to_owned(),
        }
    }
}
