//! The arguments that each built-in distribution takes, and the type that it draws.

use crate::tree::{Parameter, Scalar};

pub struct Builtin {
    pub name: &'static str,
    pub scalar: Scalar,
    pub is_vector: bool,
    /// Whether the first of `forms` is `new`, whose arguments need no names.
    pub has_positional: bool,
    /// The arguments of each constructor.
    pub forms: &'static [&'static [&'static str]],
}

const fn real(name: &'static str, forms: &'static [&'static [&'static str]]) -> Builtin {
    Builtin { name, scalar: Scalar::F64, is_vector: false, has_positional: true, forms }
}

const fn count(name: &'static str, forms: &'static [&'static [&'static str]]) -> Builtin {
    Builtin { scalar: Scalar::U64, ..real(name, forms) }
}

const BUILTINS: &[Builtin] = &[
    real("Normal", &[&["mean", "sd"]]),
    real("LogNormal", &[&["mu", "sigma"], &["mean", "sd"], &["median", "sigma"]]),
    real("StudentT", &[&["df", "location", "scale"]]),
    real("Cauchy", &[&["location", "scale"]]),
    real("Laplace", &[&["location", "scale"]]),
    real("Logistic", &[&["location", "scale"]]),
    real("Gumbel", &[&["location", "scale"], &["mean", "sd"]]),
    real("Uniform", &[&["lower", "upper"]]),
    real("ChiSquared", &[&["df"]]),
    real("Beta", &[&["alpha", "beta"], &["mean", "sd"], &["mean", "concentration"]]),
    real("Triangular", &[&["lower", "mode", "upper"]]),
    real("VonMises", &[&["mean", "concentration"]]),
    real("Gamma", &[&["shape", "scale"], &["shape", "rate"], &["mean", "sd"]]).named_only(),
    real("InverseGamma", &[&["shape", "scale"]]).named_only(),
    real("Exponential", &[&["rate"], &["mean"], &["scale"]]).named_only(),
    real("Weibull", &[&["shape", "scale"], &["mean", "sd"]]).named_only(),
    real("Pareto", &[&["shape", "scale"]]).named_only(),
    real("Dirichlet", &[&["alpha"]]).vector(),
    real("MvNormal", &[&["mean", "covariance"]]).vector(),
    count("Binomial", &[&["n", "p"], &["n", "logit"]]),
    count("BetaBinomial", &[&["n", "alpha", "beta"]]),
    count("Poisson", &[&["rate"]]),
    count("Geometric", &[&["p"]]),
    count("NegativeBinomial", &[&["mean", "dispersion"], &["successes", "p"]]).named_only(),
    count("DiscreteUniform", &[&["range"]]),
    count("Multinomial", &[&["n", "weights"]]).vector(),
    Builtin { scalar: Scalar::Bool, ..real("Bernoulli", &[&["p"], &["logit"]]) },
    Builtin { scalar: Scalar::Usize, ..real("Categorical", &[&["weights"]]) },
];

/// The families that are built from others.
const COMBINATORS: &[&str] = &["Mixture", "Truncated"];

/// The families that the prelude lacks. A program may already have its own type of such a name, with other
/// arguments, so these are called as its own types are.
pub const LATER_FAMILIES: &[&str] = &[
    "GaussianCopula",
    "GeneralizedExtremeValue",
    "GeneralizedPareto",
    "HalfCauchy",
    "HalfNormal",
    "HalfStudentT",
    "InverseGaussian",
    "Lkj",
    "LogLogistic",
    "MvStudentT",
    "Ordered",
    "OrderedLogistic",
    "SkewNormal",
];

/// The name of every family that the runtime has.
pub fn families() -> impl Iterator<Item = &'static str> {
    BUILTINS
        .iter()
        .map(|builtin| builtin.name)
        .chain(COMBINATORS.iter().chain(LATER_FAMILIES).copied())
}

/// Whether some of its arguments are distributions.
pub fn takes_distributions(path: &syn::Path) -> bool {
    path.is_ident("GaussianCopula") || path.is_ident("Ordered")
}

impl Builtin {
    pub fn find(path: &syn::Path) -> Option<&'static Self> {
        let name = path.get_ident()?;
        BUILTINS.iter().find(|builtin| name == builtin.name)
    }

    pub fn parameter(&self, name: &str) -> Parameter {
        match name {
            "n" => Parameter::Count,
            "range" => Parameter::CountRange,
            "weights" if !self.is_vector => Parameter::Weights,
            _ => Parameter::Real,
        }
    }

    /// Each way to call it, such as `Gamma(shape = …, rate = …)`.
    pub fn spellings(&self) -> impl Iterator<Item = String> {
        self.forms.iter().enumerate().map(|(index, form)| {
            let value = if index == 0 && self.has_positional { "" } else { " = …" };
            let arguments: Vec<_> = form.iter().map(|name| format!("{name}{value}")).collect();
            format!("{}({})", self.name, arguments.join(", "))
        })
    }

    const fn named_only(self) -> Self {
        Self { has_positional: false, ..self }
    }

    const fn vector(self) -> Self {
        Self { is_vector: true, ..self }
    }
}
