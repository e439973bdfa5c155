//! A model as it was written.

use proc_macro2::{Span, TokenStream};
use syn::{Attribute, Block, Expr, Ident, Local, Path, Visibility};

use crate::builtins::Builtin;

pub struct Model {
    pub attributes: Vec<Attribute>,
    pub visibility: Visibility,
    pub name: Ident,
    /// Those of `given`, `prior` and `likelihood`, in that order.
    pub statements: Vec<Statement>,
    pub targets: Vec<Target>,
}

#[derive(Clone)]
pub enum Statement {
    Variable(Box<Variable>),
    Let(Box<Local>),
    Factor(Box<Expr>),
}

/// `name[indices]: type ~ distribution`.
#[derive(Clone)]
pub struct Variable {
    pub docs: Vec<Attribute>,
    pub role: Role,
    pub name: Ident,
    pub indices: Vec<Index>,
    /// The type of one element.
    pub element: Element,
    pub distribution: Option<Distribution>,
    /// What follows the `~`.
    pub source: TokenStream,
    /// The argument of `#[missing]`.
    pub missing: Option<Expr>,
    /// The argument of `#[censored]`.
    pub censored: Option<Expr>,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Role {
    Given,
    Unknown,
    Observed,
    Parameter,
}

/// `name in 0..end`.
#[derive(Clone)]
pub struct Index {
    /// `None` for `_`.
    pub name: Option<Ident>,
    pub end: Expr,
    pub inclusive: bool,
}

/// A scalar type, or nested arrays of one.
#[derive(Clone)]
pub struct Element {
    pub scalar: Scalar,
    /// Outermost first.
    pub lengths: Vec<Expr>,
    /// Where the type is written, if it is.
    pub written: Option<TokenStream>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Scalar {
    F64,
    U64,
    Usize,
    Bool,
}

#[derive(Clone)]
pub enum Distribution {
    /// `Name(arguments)`.
    Call(Call),
    /// `Mixture(weight => component, ..)`.
    Mixture { path: Path, components: Vec<(Expr, Distribution)> },
    /// `inner in range`.
    Truncated { inner: Box<Distribution>, range: Expr },
    /// Any other Rust expression.
    Plain(Expr),
}

#[derive(Clone)]
pub struct Call {
    pub path: Path,
    pub builtin: Option<&'static Builtin>,
    /// `new`, or `with_` and the names of the arguments.
    pub constructor: Ident,
    /// In the constructor's order.
    pub arguments: Vec<(Parameter, Expr)>,
    /// Whether only a built-in's names say which of the scalar arguments of `new` is which.
    pub is_ordered_by_names: bool,
}

/// What a constructor takes in one position.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Parameter {
    /// An `f64`, or arrays of them.
    Real,
    /// Anything that can be borrowed as a slice of `f64`.
    Weights,
    Count,
    CountRange,
    /// Whatever a user's own constructor says.
    Inferred,
}

#[derive(Clone)]
pub struct Target {
    pub docs: Vec<Attribute>,
    pub name: Ident,
    pub parameters: Vec<Variable>,
    pub output: Option<Element>,
    pub shift: Option<Expr>,
    /// The argument of `#[weight]`.
    pub weight: Option<Expr>,
    /// The name of a `#[propose]`, and its statements.
    pub proposal: Option<(Path, Vec<Statement>)>,
    pub body: Block,
}

impl Statement {
    pub fn variable(&self) -> Option<&Variable> {
        match self {
            Self::Variable(variable) => Some(variable),
            _ => None,
        }
    }
}

impl Variable {
    /// How many dimensions it has in all.
    pub fn rank(&self) -> usize {
        self.indices.len() + self.element.lengths.len()
    }

    /// Its whole type, with its lengths as written but for spaces.
    pub fn type_text(&self) -> String {
        let ranges = self.indices.iter().map(|index| index.length_text());
        let lengths = ranges.chain(self.element.lengths.iter().map(crate::syntax::text));
        let scalar = self.element.scalar.name().to_owned();
        lengths
            .rev()
            .fold(scalar, |inner, length| format!("[{inner}; {}]", length.replace(' ', "")))
    }

    /// Which of its indices has this name.
    pub fn index_named(&self, name: &Ident) -> Option<usize> {
        let is_it = |own: &Ident| crate::syntax::name(own) == crate::syntax::name(name);
        self.indices.iter().position(|index| index.name.as_ref().is_some_and(is_it))
    }
}

impl Element {
    /// The type of a variable that states none.
    pub fn real() -> Self {
        Self { scalar: Scalar::F64, lengths: Vec::new(), written: None }
    }
}

impl Scalar {
    pub const ALL: [Self; 4] = [Self::F64, Self::U64, Self::Usize, Self::Bool];

    pub fn name(self) -> &'static str {
        match self {
            Self::F64 => "f64",
            Self::U64 => "u64",
            Self::Usize => "usize",
            Self::Bool => "bool",
        }
    }

    pub fn ident(self, span: Span) -> Ident {
        Ident::new(self.name(), span)
    }
}

impl Distribution {
    /// Every Rust expression in it.
    pub fn expressions(&self) -> Vec<&Expr> {
        match self {
            Self::Call(call) => call.arguments.iter().map(|(_, argument)| argument).collect(),
            Self::Mixture { components, .. } => (components.iter())
                .flat_map(|(weight, inner)| [vec![weight], inner.expressions()].concat())
                .collect(),
            Self::Truncated { inner, range } => [inner.expressions(), vec![range]].concat(),
            Self::Plain(expr) => vec![expr],
        }
    }

    /// The same distribution, with each Rust expression replaced.
    pub fn map_expressions(&self, replace: &dyn Fn(&Expr) -> Expr) -> Self {
        match self {
            Self::Call(call) => {
                let arguments = call.arguments.iter().map(|(kind, value)| (*kind, replace(value)));
                Self::Call(Call { arguments: arguments.collect(), ..call.clone() })
            }
            Self::Mixture { path, components } => {
                let components = (components.iter())
                    .map(|(weight, inner)| (replace(weight), inner.map_expressions(replace)));
                Self::Mixture { path: path.clone(), components: components.collect() }
            }
            Self::Truncated { inner, range } => Self::Truncated {
                inner: Box::new(inner.map_expressions(replace)),
                range: replace(range),
            },
            Self::Plain(expr) => Self::Plain(replace(expr)),
        }
    }

    /// Every `Name(arguments)` in it.
    pub fn calls(&self) -> Vec<&Call> {
        match self {
            Self::Call(call) => vec![call],
            Self::Mixture { components, .. } => {
                components.iter().flat_map(|(_, inner)| inner.calls()).collect()
            }
            Self::Truncated { inner, .. } => inner.calls(),
            Self::Plain(_) => Vec::new(),
        }
    }
}

impl Call {
    pub fn is_builtin(&self, name: &str) -> bool {
        self.builtin.is_some_and(|builtin| builtin.name == name)
    }
}

impl Target {
    /// The length of an array-valued target.
    pub fn len(&self) -> Option<&Expr> {
        self.output.as_ref()?.lengths.first()
    }
}
