//! The estimators that can answer a model's queries, by name.

use std::fmt;
use std::str::FromStr;

use super::{dpis, snis_mixture, taylor};
use crate::estimate::{Route, Sampling};

macro_rules! methods {
    ($($(#[$attribute:meta])* $variant:ident = $name:literal => $route:expr,)*) => {
        /// The estimator to use. All but `Amci` and `Adaptive` are for comparison.
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        pub enum Method {
            $($(#[$attribute])* $variant,)*
        }

        impl Method {
            /// Every method.
            pub const ALL: &[Self] = &[$(Self::$variant),*];

            fn entry(self) -> (&'static str, Route) {
                match self {
                    $(Self::$variant => ($name, $route),)*
                }
            }
        }
    };
}

methods! {
    /// A separate proposal for each integral, wherever training found that this pays. Unless the
    /// number of draws is fixed, a query that the networks fail or would be slow at is adapted.
    #[default]
    Amci = "amci" => Route::Amci,
    /// Self-normalised importance sampling from the posterior proposal, `q2`.
    Snis = "snis" => Route::Snis,
    /// The same from the target-aware proposal `q1`, or the equal mixture of its two parts. Where
    /// that does not cover the posterior, the answer is biased and never `Ok`.
    SnisTarget = "snis-target" => Route::Through(snis_mixture::of_target),
    /// The same from the equal mixture of `q1` and `q2`.
    SnisMixture = "snis-mixture" => Route::Through(snis_mixture::of_both),
    /// Double-proposal importance sampling: two affine maps of `q2`'s noise, fitted for each query.
    /// It needs continuous unknowns, and always makes independent draws.
    Dpis = "dpis" => Route::Through(dpis::integrator),
    /// `Amci` with a Taylor control variate over each proposal's noise. It needs continuous
    /// unknowns, and always makes independent draws.
    Taylor = "taylor" => Route::Through(taylor::integrator),
    /// Proposals that are fitted to each query. It makes no use of training.
    Adaptive = "adaptive" => Route::Adaptive,
}

impl Sampling {
    /// Chooses the estimator.
    pub fn method(self, method: Method) -> Self {
        let (name, route) = method.entry();
        self.route(name, route)
    }
}

impl fmt::Display for Method {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(self.entry().0)
    }
}

/// A name that is not one of [`Method::ALL`].
#[derive(Clone, Debug, thiserror::Error)]
#[error("there is no method `{0}`; the choices are {choices}", choices = Method::ALL.iter().map(Method::to_string).collect::<Vec<_>>().join(", "))]
pub struct ParseMethodError(String);

impl FromStr for Method {
    type Err = ParseMethodError;

    fn from_str(name: &str) -> Result<Self, Self::Err> {
        let found = Self::ALL.iter().find(|method| method.to_string() == name);
        found.copied().ok_or_else(|| ParseMethodError(name.to_owned()))
    }
}
