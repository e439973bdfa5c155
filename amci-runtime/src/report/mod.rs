//! Self-contained HTML pages: no scripts, and nothing fetched from elsewhere.

mod answers;
mod axis;
mod chart;
mod checkup;
mod curves;
mod page;
mod pictures;
mod scores;
#[cfg(test)]
mod tests;

pub(crate) use answers::{AnswerReport, Line, Subject};
pub(crate) use checkup::{
    CALIBRATION_COLUMNS, PRECISION_COLUMNS, calibration_cells, checkup_page, precision_cells,
};
pub(crate) use curves::Curve;
pub(crate) use page::Provenance;
pub(crate) use pictures::{Marginal, Picture};
pub(crate) use scores::{Score, score_page};
