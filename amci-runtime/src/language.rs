//! The `model!` macro.

/// Declares one or more models.
///
/// ```
/// use amci_runtime::prelude::*;
///
/// model! {
///     /// Whether a drug's level will pass a limit, from any number of samples.
///     pub Level {
///         // Known inputs. Their distributions say which values to train for.
///         given {
///             n: usize ~ DiscreteUniform(0..=8);
///             hours[i in 0..n] ~ Uniform(0.0, 24.0);
///         }
///         // The unknowns.
///         prior {
///             start ~ Gamma(shape = 25.0, scale = 0.4);
///             decay ~ Normal(0.1, 0.05) in 0.0..;
///         }
///         // The observations.
///         likelihood {
///             let level = move |hours: f64| start * (-decay * hours).exp();
///             #[missing(0.1)]
///             sample[i in 0..n] ~ Normal(level(hours[i]), 0.5);
///         }
///         // The questions: `f64`, `bool`, or an array of either.
///         target exceeds(limit ~ Uniform(1.0, 10.0)) { level(24.0) > limit }
///         target means: [f64; 2] { [start, decay] }
///     }
/// }
///
/// let patient = Level { hours: vec![1.0, 6.0], sample: vec![Some(9.2), None] };
/// let query = patient.exceeds(4.0);
/// ```
///
/// Each model becomes a struct that implements [`Model`](crate::Model). It has a field for each `given`
/// and each observation, and for each target a method that builds a [`Query`](crate::Query).
///
/// Expressions are plain Rust, and can use the constants and functions around the macro. A name is in
/// scope in every later statement, section and target. Only `prior` and one `target` are required.
///
/// | Statement | Meaning |
/// | --- | --- |
/// | `x ~ Normal(0, 1);` | An `f64`, from any [distribution](crate::dist). |
/// | `k: u64 ~ Poisson(rate);` | Any other type is written out: `bool`, `u64`, `usize` or an array. |
/// | `y[i in 0..8, j in 0..2] ~ …;` | An array of draws. An element may read earlier ones. |
/// | `x ~ Cauchy(0, 5) in 0.0..;` | Truncated and renormalised. |
/// | `x ~ Mixture(0.3 => Normal(0, 1), 0.7 => Normal(5, 1));` | A finite mixture. |
/// | `let [a, b] = f(x);` | Any Rust `let`. |
/// | `factor expr;` | Adds `expr` to the log density. |
/// | `dose: f64;` | A `given` with no distribution. It needs [`Training::on`](crate::Training::on). |
///
/// | Attribute | On | Meaning |
/// | --- | --- | --- |
/// | `#[missing(0.2)]` | An observation | Trains for this share of missing values, which are `None`. |
/// | `#[censored(0.3)]` | An observation | Trains for this share of values that are only [limits](crate::Censored). |
/// | `#[shift(10.0)]` | A target | Integrates `f` less this constant, and adds it back. |
/// | `#[propose(…)]`, `#[weight(…)]` | A target | See [`methods::paper`](crate::methods::paper). |
#[macro_export]
macro_rules! model {
    ($($model:tt)*) => {
        // Handing over `$crate` lets users depend on this crate under any name.
        $crate::__private::compile! { [$crate] $($model)* }
    };
}
