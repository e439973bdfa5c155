//! From proposals to answers: one loop of replicates, one error budget and one verdict.

mod adaptive;
mod amortized;
mod check;
mod draws;
mod error_budget;
mod faults;
mod inquiry;
mod integrator;
mod pass;
mod posterior;
mod quantile;
mod ratio;
mod replicates;
mod rounding;
mod row;
mod sampling;
mod schedule;
mod solve;
mod solver_error;
mod source;
mod stopping;
mod sums;
mod trained;
mod verdict;
mod weighted;

pub(crate) use amortized::Question;
pub(crate) use draws::EqualDraws;
pub(crate) use inquiry::Inquiry;
pub(crate) use integrator::{Integrator, Part};
pub(crate) use pass::Integrand;
pub(crate) use posterior::JudgedDraws;
#[cfg(feature = "cli")]
pub(crate) use quantile::check_level;
pub(crate) use sampling::Route;
pub use sampling::{Sampler, Sampling};
pub(crate) use solve::{Goal, Problem};
pub(crate) use trained::{Plan, TargetAware, Trained};
pub(crate) use verdict::Verdict;
pub(crate) use weighted::WeightedDraws;

use crate::answer::{Answer, AnsweredBy, Status};
