//! Writes rows as CSV or JSON Lines.

use std::borrow::Cow;
use std::io::{self, BufWriter, Write};

use super::Cell;
use super::cell::trim;
use super::number::is_number;

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub(crate) enum Format {
    Csv,
    Jsonl,
    Table,
}

/// Rows for other programs to read.
pub(crate) enum RowWriter<'a> {
    Csv(Box<csv::Writer<&'a mut dyn Write>>),
    /// Holds each name as a JSON string.
    Jsonl(BufWriter<&'a mut dyn Write>, Vec<String>),
}

impl<'a> RowWriter<'a> {
    /// Writes JSON Lines if `format` says so, and otherwise CSV, beginning with its header.
    pub fn new(out: &'a mut dyn Write, format: Format, names: &[String]) -> io::Result<Self> {
        if format == Format::Jsonl {
            return Ok(Self::Jsonl(BufWriter::new(out), json_keys(names)));
        }
        let mut writer = Self::Csv(Box::new(csv::Writer::from_writer(out)));
        writer.write(&names.iter().cloned().map(Cell::Text).collect::<Vec<_>>())?;
        Ok(writer)
    }

    pub fn write<'c>(&mut self, cells: impl IntoIterator<Item = &'c Cell>) -> io::Result<()> {
        match self {
            Self::Csv(writer) => {
                let mut fields = cells.into_iter().map(defused);
                (fields.try_for_each(|field| writer.write_field(field.as_bytes())))
                    .and_then(|()| writer.write_record(None::<&[u8]>))
                    .map_err(|error| match error.into_kind() {
                        // The crate's own conversion would hide a closed pipe.
                        csv::ErrorKind::Io(error) => error,
                        other => io::Error::other(format!("{other:?}")),
                    })
            }
            Self::Jsonl(out, keys) => {
                let entries = keys.iter().zip(cells).filter(|(_, cell)| **cell != Cell::Absent);
                out.write_all(b"{")?;
                for (index, (key, cell)) in entries.enumerate() {
                    write!(out, "{}{key}:{}", if index == 0 { "" } else { "," }, cell.to_json())?;
                }
                out.write_all(b"}\n")
            }
        }
    }

    pub fn flush(&mut self) -> io::Result<()> {
        match self {
            Self::Csv(writer) => writer.flush(),
            Self::Jsonl(out, _) => out.flush(),
        }
    }
}

pub(super) fn json_keys(names: &[String]) -> Vec<String> {
    names.iter().map(|name| Cell::Text(name.clone()).to_json().into_owned()).collect()
}

/// A cell's text, behind a `'` if a spreadsheet would run it as a formula.
fn defused(cell: &Cell) -> Cow<'_, str> {
    let Cell::Text(text) = cell else { return cell.as_str().into() };
    let is_formula = text.starts_with(['\t', '\r'])
        || trim(text).starts_with(['=', '+', '-', '@', '＝', '＋', '－', '＠']);
    match is_formula && !is_number(text) && text != "-inf" {
        true => format!("'{text}").into(),
        false => text.into(),
    }
}
