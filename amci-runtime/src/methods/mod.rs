//! Other estimators from the literature, for study and comparison.
//!
//! Each gives an [`Answer`](crate::Answer), whose status says whether its error bar can be trusted.
//! Only [`paper`] needs a model and training.
//!
//! | Module | Estimates | Needs |
//! | --- | --- | --- |
//! | [`amci`] | `E[f(x)]` under an unnormalised density, or an integral | a proposal for each part |
//! | [`paper`] | a model's targets, trained as in the AMCI paper | a model that can be simulated |
//! | [`dpis`] | `E[f(x)]` under an unnormalised density | a rough proposal over all real numbers |
//! | [`taylor`] | `E[f(x)]` under a distribution that can be sampled | its moments, and a smooth `f` |
//! | [`vis`] | a partition function, or an expectation | a discrete factor graph |

// A `--method` is a file here that implements `estimate::Integrator`, and a line in `list`.
pub mod amci;
pub mod dpis;
pub(crate) mod list;
mod noise;
pub mod paper;
mod snis_mixture;
pub mod taylor;
#[cfg(test)]
mod tests;
pub mod vis;

/// A method's integrator for one answer, or why the method does not apply.
type Prepared<'a> = Result<Box<dyn crate::estimate::Integrator + 'a>, String>;
