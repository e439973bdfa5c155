//! Tells a table's format by its contents, and gives its rows.

use std::io;
use std::sync::Arc;

use super::cell::printable;
use super::columns::Columns;
use super::delimited::{Delimited, Fit};
use super::frame::{CellSource, FrameRows};
use super::json::{Json, is_json};
use super::text::{Input, Text};
use super::workbook::Workbook;
use super::{Needs, RawRow, ReadError};
use crate::model::Spec;

pub(super) enum Syntax {
    Delimited(Box<Delimited>),
    Json(Box<Json>),
    Cells(Box<dyn CellSource>),
}

impl Syntax {
    pub fn new(
        spec: &Spec,
        needs: &Needs,
        input: Input,
        warnings: &mut Vec<String>,
    ) -> Result<Self, ReadError> {
        let (start, input) = input.start()?;
        if start.starts_with(b"PK\x03\x04") {
            return Self::of_workbook(spec, needs, Workbook::open(input.into_file()?)?, warnings);
        }
        if let Some(sheet) = &needs.sheet {
            return Err(ReadError::BadOption {
                flag: "--sheet",
                name: printable(sheet, 40),
                problem: "this is no `.xlsx` workbook".to_owned(),
            });
        }
        let file = match &input {
            Input::Frame(frame) => {
                return Ok(Self::Cells(Box::new(FrameRows(Arc::clone(frame), 0))));
            }
            // The fifth byte starts a page or the footer, and is no letter.
            _ if start.starts_with(b"PAR1\x15") => {
                return super::parquet::read(input).map(Self::Cells);
            }
            Input::File(file) => Some(Arc::clone(file)),
            Input::Stream(_) => None,
        };
        let mut text = Text::new(input)?;
        if !(is_json(&mut text)? || (needs.may_be_empty && text.buffered().trim_ascii().is_empty()))
        {
            return Self::delimited(spec, needs, text);
        }
        let mut json = Json::new(text);
        if let Some(file) = file {
            // Any object may bring a new key, and CSV output needs them all for its header.
            while json.next_row()?.is_some() {}
            json = json.restart(Text::new(Input::File(file))?);
        }
        Ok(Self::Json(Box::new(json)))
    }

    fn delimited(spec: &Spec, needs: &Needs, text: Text) -> Result<Self, ReadError> {
        let fit = |names: &[String]| Fit {
            is_complete: Columns::new(spec, needs, names).is_ok(),
            known_names: Columns::count_known(spec, names),
        };
        Ok(Self::Delimited(Box::new(Delimited::new(text, fit)?)))
    }

    /// The first sheet that has the model's columns, or else the one that comes nearest.
    fn of_workbook(
        spec: &Spec,
        needs: &Needs,
        mut workbook: Workbook,
        warnings: &mut Vec<String>,
    ) -> Result<Self, ReadError> {
        let (sheets, mut nearest) = (workbook.sheets(needs.sheet.as_deref())?, Vec::new());
        for sheet in &sheets {
            let syntax = match Self::delimited(
                spec,
                needs,
                Text::new(workbook.text(sheet, needs.decimal)?)?,
            ) {
                Err(ReadError::Empty) => continue,
                other => other?,
            };
            if Columns::new(spec, needs, syntax.names()).is_ok() {
                let others = format!(
                    "read only the sheet `{}`, of {}; `--sheet` chooses another",
                    printable(sheet, 40),
                    sheets.len()
                );
                warnings.extend((sheets.len() > 1).then_some(others));
                return Ok(syntax);
            }
            nearest.push(syntax);
        }
        nearest
            .into_iter()
            .rev()
            .max_by_key(|it| Columns::count_known(spec, it.names()))
            .ok_or(ReadError::Empty)
    }

    pub fn names(&self) -> &[String] {
        match self {
            Self::Delimited(table) => &table.names,
            Self::Json(json) => &json.names,
            Self::Cells(cells) => cells.names(),
        }
    }

    /// The share that has been read, unless it is a stream.
    pub fn fraction(&self) -> Option<f64> {
        match self {
            Self::Delimited(table) => table.text.fraction(),
            Self::Json(json) => json.text.fraction(),
            Self::Cells(cells) => Some(cells.fraction()),
        }
    }

    pub fn used_code_page(&self) -> bool {
        match self {
            Self::Delimited(table) => table.text.used_code_page,
            Self::Json(json) => json.text.used_code_page,
            Self::Cells(_) => false,
        }
    }

    pub fn is_ready(&self) -> bool {
        match self {
            Self::Delimited(table) => table.is_ready(),
            Self::Json(json) => json.is_ready(),
            Self::Cells(_) => true,
        }
    }

    pub fn next_row(&mut self) -> io::Result<Option<RawRow>> {
        match self {
            Self::Delimited(table) => table.next_row(),
            Self::Json(json) => json.next_row(),
            Self::Cells(cells) => cells.next_row(),
        }
    }
}
