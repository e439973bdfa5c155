//! An unknown that cuts an observed series in two.
//!
//! Its posterior steps at every row, which no mixture can follow. So each place between two rows is a
//! category, and is scored from sums over the rows on either side of it. A real change point is then
//! drawn from a mixture that is cut to the chosen place.

mod cells;
mod detection;
mod draw;
mod locations;
mod running_sums;
mod scores;
mod segments;
mod series;

pub(crate) use detection::{RowPosition, Thresholds};
pub(crate) use locations::ChangePoint;
pub(crate) use series::Column;
