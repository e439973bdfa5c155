//! Writes rows for other programs to read.

use std::borrow::Cow;
use std::io::{self, BufWriter, Write};

use super::Cell;
use super::cell::trim;
use super::number::is_number;
use crate::model::Kind;

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub(crate) enum Format {
    Csv,
    Jsonl,
    Table,
    Parquet,
    /// For a client of `serve`: a JSON line with the names and types, one with each row's line in the input,
    /// and one for each column.
    #[value(hide = true)]
    Columns,
}

impl Format {
    /// Says so if this program cannot write it.
    pub fn check(self) -> Result<(), &'static str> {
        if self == Self::Parquet && !cfg!(feature = "parquet") {
            Err(super::parquet::REFUSAL)
        } else {
            Ok(())
        }
    }
}

/// What a column holds, for the formats that say.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum ColumnType {
    /// Whatever its cells turn out to be, as with one that is passed on from the input.
    Passed,
    Real,
    Whole,
    Flag,
    Text,
}

impl From<Kind> for ColumnType {
    fn from(kind: Kind) -> Self {
        match kind {
            Kind::Real => Self::Real,
            Kind::Count => Self::Whole,
            Kind::Bool => Self::Flag,
        }
    }
}

/// Rows for other programs to read.
pub(crate) enum RowWriter<'a> {
    Csv(Box<csv::Writer<&'a mut dyn Write>>),
    /// Holds each name as a JSON string.
    Jsonl(BufWriter<&'a mut dyn Write>, Vec<String>),
    /// Holds the items of each line but the first.
    Columns(&'a mut dyn Write, Vec<String>),
    #[cfg(feature = "parquet")]
    Parquet(&'a mut dyn Write, super::parquet::Writer),
}

impl<'a> RowWriter<'a> {
    /// An aligned table is not for programs, so that format gives CSV.
    pub fn new(
        out: &'a mut dyn Write,
        format: Format,
        names: &[String],
        types: &[ColumnType],
    ) -> io::Result<Self> {
        format.check().map_err(io::Error::other)?;
        match format {
            Format::Jsonl => return Ok(Self::Jsonl(BufWriter::new(out), json_keys(names))),
            Format::Columns => {
                writeln!(out, "{}", serde_json::json!({ "names": names, "types": types }))?;
                return Ok(Self::Columns(out, vec![String::new(); 1 + names.len()]));
            }
            #[cfg(feature = "parquet")]
            Format::Parquet => {
                return Ok(Self::Parquet(out, super::parquet::Writer::new(names, types)?));
            }
            _ => {}
        }
        let mut writer = Self::Csv(Box::new(csv::Writer::from_writer(out)));
        writer.write(0, &names.iter().cloned().map(Cell::Text).collect::<Vec<_>>())?;
        Ok(writer)
    }

    /// `line` is where the row came from in the input.
    pub fn write<'c>(
        &mut self,
        line: u64,
        cells: impl IntoIterator<Item = &'c Cell>,
    ) -> io::Result<()> {
        match self {
            Self::Columns(_, columns) => {
                for (column, item) in columns.iter_mut().zip(
                    [line.to_string().into()]
                        .into_iter()
                        .chain(cells.into_iter().map(Cell::to_json)),
                ) {
                    column.push(',');
                    column.push_str(&item);
                }
                Ok(())
            }
            #[cfg(feature = "parquet")]
            Self::Parquet(_, writer) => writer.write(cells),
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
            _ => Ok(()),
        }
    }

    pub fn finish(mut self) -> io::Result<()> {
        match self {
            Self::Columns(out, columns) => columns
                .iter()
                .try_for_each(|items| writeln!(out, "[{}]", items.get(1..).unwrap_or_default())),
            #[cfg(feature = "parquet")]
            Self::Parquet(out, writer) => writer.finish(out),
            _ => self.flush(),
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
    match is_formula && !text.splitn(2, "..").all(is_number) && text != "-inf" {
        true => format!("'{text}").into(),
        false => text.into(),
    }
}
