//! From proposals to answers.

mod answer;
mod comparison;
mod design;
mod faults;
mod pass;
mod ratio;
mod rounding;
mod row;
mod sampling;
mod solver_error;
mod trained;
mod verdict;
mod weighted;

pub use answer::{Answer, Status};
pub(crate) use pass::Source;
pub(crate) use row::Question;
pub use sampling::{Method, ParseMethodError, Sampler, Sampling};
pub(crate) use trained::{Aimed, Part, Plan, Trained};
pub(crate) use verdict::{MIN_ESS, Verdict};
pub(crate) use weighted::{WeightedDraws, records};
