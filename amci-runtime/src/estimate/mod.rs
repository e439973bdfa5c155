//! From proposals to answers.

mod adaptive;
mod amortized;
mod check;
mod comparison;
mod design;
mod faults;
mod inquiry;
mod pass;
mod posterior;
mod proposer;
mod ratio;
mod rounding;
mod row;
mod sampling;
mod solver_error;
mod stopping;
mod trained;
mod verdict;
mod weighted;

use crate::answer::{Answer, AnsweredBy, Status};
pub(crate) use amortized::Question;
pub(crate) use inquiry::Inquiry;
pub(crate) use posterior::JudgedDraws;
pub use sampling::{Method, ParseMethodError, Sampler, Sampling};
pub(crate) use trained::{Aimed, Part, Plan, Trained};
pub(crate) use verdict::{MIN_ESS, Verdict};
pub(crate) use weighted::WeightedDraws;
