//! Reads a Parquet file, a batch of rows at a time.

use std::io;

use parquet::file::reader::{FileReader, SerializedFileReader};
use parquet::record::Field;
use parquet::record::reader::RowIter;

use crate::model::catch_panic;
use crate::table::frame::CellSource;
use crate::table::{Cell, Input, RawRow, ReadError};

struct Rows {
    names: Vec<String>,
    rows: RowIter<'static>,
    given: u64,
    total: i64,
}

/// A stream is copied to a file first, since the schema comes last.
pub(in crate::table) fn read(input: Input) -> Result<Box<dyn CellSource>, ReadError> {
    let file = input.into_file()?.try_clone()?;
    let reader = guarded(|| SerializedFileReader::new(file))?;
    let metadata = reader.metadata().file_metadata();
    let names =
        metadata.schema().get_fields().iter().map(|field| field.name().trim().to_owned()).collect();
    let total = metadata.num_rows();
    let rows = guarded(|| Ok(RowIter::from_file_into(Box::new(reader))))?;
    Ok(Box::new(Rows { names, rows, given: 0, total }))
}

impl CellSource for Rows {
    fn names(&self) -> &[String] {
        &self.names
    }

    fn next_row(&mut self) -> io::Result<Option<RawRow>> {
        let cells = |row: parquet::record::Row| {
            row.get_column_iter().map(|(_, field)| cell(field)).collect()
        };
        let cells = guarded(|| Ok(self.rows.next().transpose()?.map(cells)))?;
        self.given += u64::from(cells.is_some());
        Ok(cells.map(|cells| RawRow { line: self.given, cells, problem: None }))
    }

    fn fraction(&self) -> f64 {
        self.given as f64 / self.total.max(1) as f64
    }
}

fn cell(field: &Field) -> Cell {
    let real = |number: f64| {
        if number.is_nan() { Cell::Text("NaN".to_owned()) } else { Cell::number(number) }
    };
    let object = |entries: Vec<(String, &Field)>| {
        let entries = entries
            .into_iter()
            .map(|(key, value)| format!("{}:{}", Cell::Text(key).to_json(), cell(value).to_json()));
        Cell::Json(format!("{{{}}}", Vec::from_iter(entries).join(",")))
    };
    match field {
        Field::Null => Cell::Empty,
        Field::Str(text) => Cell::Text(text.clone()),
        Field::Bool(truth) => Cell::Json(truth.to_string()),
        Field::Double(number) => real(*number),
        // Its shortest digits are what was typed.
        Field::Float(number) => real(number.to_string().parse().unwrap_or(f64::NAN)),
        Field::ListInternal(list) => Cell::list(&Vec::from_iter(list.elements().iter().map(cell))),
        Field::Group(row) => {
            object(row.get_column_iter().map(|(key, value)| (key.clone(), value)).collect())
        }
        Field::MapInternal(map) => object(
            map.entries()
                .iter()
                .map(|(key, value)| (cell(key).as_str().to_owned(), value))
                .collect(),
        ),
        other => Cell::from_field(&other.to_string()),
    }
}

/// The crate panics on some damaged files, and on types that it does not know.
fn guarded<T>(read: impl FnOnce() -> parquet::errors::Result<T>) -> io::Result<T> {
    let outcome = catch_panic(read)
        .map_err(|_| "it is damaged, or has a column of an unusual type".to_owned());
    (outcome.and_then(|result| result.map_err(|error| error.to_string())))
        .map_err(|cause| io::Error::other(format!("this Parquet file cannot be read: {cause}")))
}
