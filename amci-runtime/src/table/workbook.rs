//! The sheets of an `.xlsx` workbook, as delimited text. Titles and rows of units then read as they do there.

use std::fs::File;
use std::io::{self, BufReader, BufWriter, Read, Write};
use std::sync::Arc;

use calamine::{DataRef, Reader, SheetType, SheetVisible, Xlsx};

use super::cell::printable;
use super::{Cell, Decimal, Input, ReadError};
use crate::model::catch_panic;

/// The most that a workbook may unpack to. Its shared strings are held in memory.
const MAX_UNPACKED_BYTES: u64 = 1 << 30;
/// Excel's own limits.
const MAX_CELL: (u32, u32) = (1 << 20, 1 << 14);

pub(super) struct Workbook(Xlsx<BufReader<Arc<File>>>);

impl Workbook {
    pub fn open(file: Arc<File>) -> Result<Self, ReadError> {
        let mut archive =
            zip::ZipArchive::new(BufReader::new(Arc::clone(&file))).map_err(damaged)?;
        if archive.index_for_name("[Content_Types].xml").is_none() {
            return Err(ReadError::NotText("a zip archive, and not an `.xlsx` workbook"));
        }
        // The sizes that an archive states may be false.
        let mut room = MAX_UNPACKED_BYTES;
        for index in 0..archive.len() {
            let size = io::copy(
                &mut archive.by_index(index).map_err(damaged)?.take(room + 1),
                &mut io::sink(),
            )
            .map_err(damaged)?;
            room = room.checked_sub(size).ok_or_else(too_large)?;
        }
        guarded(|| Xlsx::new(BufReader::new(file)).map(Self).map_err(damaged))
    }

    /// The sheet with this name, or else all the visible ones.
    pub fn sheets(&self, wanted: Option<&str>) -> Result<Vec<String>, ReadError> {
        let all =
            || self.0.sheets_metadata().iter().filter(|sheet| sheet.typ == SheetType::WorkSheet);
        let Some(wanted) = wanted else {
            return Ok(all()
                .filter(|sheet| sheet.visible == SheetVisible::Visible)
                .map(|sheet| sheet.name.clone())
                .collect());
        };
        let found = all().find(|sheet| sheet.name.to_lowercase() == wanted.to_lowercase());
        found.map(|sheet| vec![sheet.name.clone()]).ok_or_else(|| {
            let names = Vec::from_iter(all().map(|sheet| printable(&sheet.name, 40)));
            ReadError::BadOption {
                flag: "--sheet",
                name: printable(wanted, 40),
                problem: format!("the sheets are `{}`", names.join("`, `")),
            }
        })
    }

    /// Each line is the row with that number. Its numbers have the decimal mark that the user stated.
    pub fn text(&mut self, sheet: &str, decimal: Option<Decimal>) -> Result<Input, ReadError> {
        guarded(|| {
            let (mut cells, mut out) = (
                self.0.worksheet_cells_reader(sheet).map_err(damaged)?,
                BufWriter::new(tempfile::tempfile()?),
            );
            let (mut row, mut fields, mut width, mut size) = (0, Vec::<String>::new(), 0, 0);
            loop {
                let cell = cells.next_cell().map_err(damaged)?;
                let (next_row, column) =
                    cell.as_ref().map_or((row + 1, 0), calamine::Cell::get_position);
                if next_row < row || next_row > MAX_CELL.0 || column >= MAX_CELL.1 {
                    return Err(damaged("a cell is out of its place"));
                }
                if next_row > row {
                    // A sheet leaves out empty cells, where a short line would seem to have lost some.
                    width = fields.len().max(width);
                    fields.resize(width, String::new());
                    let line = std::mem::take(&mut fields).join("\t")
                        + &"\n".repeat((next_row - row) as usize);
                    (row, size) = (next_row, size + line.len() as u64);
                    out.write_all(line.as_bytes())?;
                }
                let Some(cell) = cell else { break };
                let text = field(cell.get_value(), decimal);
                size += text.len() as u64;
                if size > 2 * MAX_UNPACKED_BYTES {
                    return Err(too_large());
                }
                if !text.is_empty() {
                    fields.resize(fields.len().max(column as usize + 1), String::new());
                    fields[column as usize] = text;
                }
            }
            Ok(Input::File(Arc::new(out.into_inner().map_err(io::Error::from)?)))
        })
    }
}

fn field(value: &DataRef<'_>, decimal: Option<Decimal>) -> String {
    let quoted =
        |text: &str| format!("\"{}\"", text.replace('"', "\"\"").replace(['\r', '\n'], " "));
    match value {
        DataRef::Empty => String::new(),
        DataRef::Int(number) => number.to_string(),
        DataRef::Float(number) => Cell::number(*number)
            .as_str()
            .replace('.', if decimal == Some(Decimal::Comma) { "," } else { "." }),
        DataRef::Bool(truth) => truth.to_string(),
        DataRef::SharedString(text) => quoted(text),
        DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => {
            quoted(text)
        }
        DataRef::Error(error) => error.to_string(),
        // A time is kept from reading as the number of days that the sheet holds.
        DataRef::DateTime(time) if time.is_duration() || time.as_f64() < 1.0 => {
            let seconds = (time.as_f64() * 86_400.0).round() as i64;
            format!("{}:{:02}:{:02}", seconds / 3600, seconds.abs() / 60 % 60, seconds.abs() % 60)
        }
        DataRef::DateTime(time) => match time.to_ymd_hms_milli() {
            (year, month, day, 0, 0, 0, _) => format!("{year}-{month:02}-{day:02}"),
            (year, month, day, hour, minute, second, _) => {
                format!("{year}-{month:02}-{day:02} {hour:02}:{minute:02}:{second:02}")
            }
        },
    }
}

fn guarded<T>(read: impl FnOnce() -> Result<T, ReadError>) -> Result<T, ReadError> {
    catch_panic(read).unwrap_or_else(|_| Err(damaged("its contents make no sense")))
}

fn damaged(cause: impl std::fmt::Display) -> ReadError {
    ReadError::Packed(format!(
        "it is a workbook or a zip archive, and is damaged ({cause}); save it again, or as CSV"
    ))
}

fn too_large() -> ReadError {
    ReadError::Packed(format!(
        "it unpacks to more than the limit of {} GiB; save it as CSV",
        MAX_UNPACKED_BYTES >> 30
    ))
}
