//! Tables whose cells arrive already split.

use std::io;
use std::sync::Arc;

use serde::de::Error as _;
use serde::{Deserialize, Deserializer};
use serde_json::value::RawValue;

use super::json::to_cell;
use super::{Cell, RawRow};

/// A row's line is its number, from 1.
pub(super) trait CellSource {
    fn names(&self) -> &[String];
    fn next_row(&mut self) -> io::Result<Option<RawRow>>;
    /// The share of the rows that have been given.
    fn fraction(&self) -> f64;
}

/// A table in memory, as a client of `serve` sends it.
#[derive(Deserialize)]
pub(crate) struct Frame {
    names: Vec<String>,
    rows: usize,
    columns: Vec<Vec<JsonCell>>,
}

struct JsonCell(Cell);

impl<'de> Deserialize<'de> for JsonCell {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        to_cell(<&RawValue>::deserialize(deserializer)?).map(Self).map_err(D::Error::custom)
    }
}

impl Frame {
    /// One row, for a query that needs no columns.
    pub fn bare() -> Self {
        Self { names: Vec::new(), rows: 1, columns: Vec::new() }
    }
}

/// A frame, and how many of its rows have been given.
pub(super) struct FrameRows(pub Arc<Frame>, pub usize);

impl CellSource for FrameRows {
    fn names(&self) -> &[String] {
        &self.0.names
    }

    fn next_row(&mut self) -> io::Result<Option<RawRow>> {
        let Self(frame, given) = self;
        if *given == frame.rows {
            return Ok(None);
        }
        let cells = frame
            .columns
            .iter()
            .map(|column| column.get(*given).map_or(Cell::Empty, |it| it.0.clone()))
            .collect();
        *given += 1;
        Ok(Some(RawRow { line: *given as u64, cells, problem: None }))
    }

    fn fraction(&self) -> f64 {
        self.1 as f64 / self.0.rows.max(1) as f64
    }
}
