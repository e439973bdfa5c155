//! Tables of queries in, tables of answers out.
//!
//! Reading goes from bytes to `text`, to rows of cells (by its `syntax`, and perhaps `group`),
//! and through the header's `columns` to a model's `values`.

mod aligned;
mod cell;
mod censoring;
mod columns;
mod constants;
mod delimited;
mod error;
mod frame;
mod grid;
mod group;
mod header;
mod interleaved;
mod json;
mod needs;
mod number;
mod parquet;
mod reader;
mod rounding;
mod rows;
mod syntax;
mod tally;
#[cfg(test)]
mod tests;
mod text;
mod units;
mod values;
mod workbook;
mod writer;

pub(crate) use aligned::Aligned;
pub(crate) use cell::{Cell, printable};
pub(crate) use censoring::limits_text;
pub(crate) use columns::column_pattern;
pub(crate) use error::ReadError;
pub(crate) use frame::Frame;
pub(crate) use header::nearest;
pub(crate) use needs::Needs;
pub(crate) use number::Decimal;
pub(crate) use reader::{Reader, Row};
pub(crate) use rounding::{rounded_numbers, significant};
pub(crate) use rows::{ColumnType, Format, RowWriter};
pub(crate) use tally::Tally;
pub(crate) use text::Input;
pub(crate) use writer::{AnswerWriter, passed_names};

/// The most bytes in one line of a table, or in one JSON object.
const MAX_LINE_BYTES: usize = 16 << 20;
/// The most values in one array of one query, and the most cells in one row.
const MAX_VALUES: usize = 1_000_000;

/// One row as the file has it, before the model gives its cells a meaning.
#[derive(Clone, Debug, Default)]
struct RawRow {
    line: u64,
    /// In the header's order. A short row has fewer.
    cells: Vec<Cell>,
    /// Why the row cannot be read, if it cannot.
    problem: Option<String>,
}

impl RawRow {
    fn unreadable(line: u64, problem: String) -> Self {
        Self { line, cells: Vec::new(), problem: Some(problem) }
    }

    fn cell(&self, column: usize) -> &Cell {
        self.cells.get(column).unwrap_or(&Cell::Absent)
    }
}
