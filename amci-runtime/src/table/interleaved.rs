//! Long tables whose rows are of several kinds, such as doses and samples.

use super::columns::{Columns, Form, Source};
use super::header::loosely;
use super::number::{Notation, is_missing_word};
use super::{Cell, RawRow};
use crate::model::{Dim, Kind, Role, Spec};

/// The columns that NONMEM's format gives a meaning, in a table that has that format.
#[derive(Clone, Debug, Default)]
pub(super) struct Nonmem {
    /// `EVID` and `MDV`, which are not 0 on a row whose observation is a placeholder.
    markers: Vec<usize>,
    /// `AMT` and `RATE`, in which a missing value is 0.
    amounts: Vec<usize>,
}

impl Nonmem {
    pub fn new(names: &[String], columns: &Columns) -> Self {
        let named = |wanted: &[&str]| {
            Vec::from_iter((0..names.len()).filter(|&at| wanted.contains(&&*loosely(&names[at]))))
        };
        if columns.group_by.is_none() || named(&["amt"]).is_empty() {
            return Self::default();
        }
        let mut markers = named(&["evid", "mdv"]);
        markers.retain(|&marker| columns.used().all(|column| column != marker));
        Self { markers, amounts: named(&["amt", "rate"]) }
    }

    pub fn warning(&self) -> Option<String> {
        let text = "as in NONMEM's format, a row whose `EVID` or `MDV` is not 0 has no observation";
        (!self.markers.is_empty()).then(|| text.to_owned())
    }
}

/// Gives each long array of one group the rows that are its own.
pub(super) struct Interleaving<'a> {
    pub spec: &'a Spec,
    pub columns: &'a Columns,
    pub nonmem: &'a Nonmem,
}

impl Interleaving<'_> {
    /// `None` if all the rows serve as they stand.
    pub fn rows_of(&self, source: &Source, rows: &[RawRow]) -> Option<Vec<RawRow>> {
        let is_interleaved = source.form == Form::Long && self.is_interleaved(rows);
        if !is_interleaved && self.nonmem.amounts.is_empty() {
            return None;
        }
        let marks = Vec::from_iter(
            self.long()
                .filter(|other| self.dim(other) == self.dim(source) && !self.is_shared(other)),
        );
        let is_own = |row: &&RawRow| {
            !is_interleaved || marks.is_empty() || marks.iter().any(|it| self.is_filled(it, row))
        };
        let tidy = |row: &RawRow| {
            let mut row = row.clone();
            for &(column, _) in &source.columns {
                let is_gap = is_missing_word(row.cell(column).as_str());
                let cell = match self.is_placeholder(source, &row) {
                    true => Cell::Text("NA".to_owned()),
                    false
                        if is_gap
                            && source.form == Form::Long
                            && self.nonmem.amounts.contains(&column) =>
                    {
                        Cell::number(0.0)
                    }
                    false => continue,
                };
                row.cells.resize(row.cells.len().max(column + 1), Cell::Absent);
                row.cells[column] = cell;
            }
            row
        };
        Some(rows.iter().filter(is_own).map(tidy).collect())
    }

    /// Whether arrays of different lengths share a column, or one has a gap that only an observation could.
    fn is_interleaved(&self, rows: &[RawRow]) -> bool {
        let has_gap = |source: &Source| {
            let is_empty = |row: &RawRow| {
                source.columns.iter().all(|it| is_missing_word(row.cell(it.0).as_str()))
            };
            self.spec.variables[source.variable].role != Role::Observed
                && rows.windows(2).any(|it| is_empty(&it[0]) && !is_empty(&it[1]))
        };
        let has_kinds =
            self.long().any(|one| self.long().any(|other| self.dim(one) != self.dim(other)));
        has_kinds && self.long().any(|source| self.is_shared(source) || has_gap(source))
    }

    fn long(&self) -> impl Iterator<Item = &Source> {
        self.columns.inputs.iter().filter(|source| source.form == Form::Long)
    }

    fn dim(&self, source: &Source) -> Option<&Dim> {
        self.spec.variables[source.variable].dims.first()
    }

    fn is_shared(&self, source: &Source) -> bool {
        self.long().any(|other| {
            self.dim(other) != self.dim(source) && other.columns[0].0 == source.columns[0].0
        })
    }

    fn is_placeholder(&self, source: &Source, row: &RawRow) -> bool {
        self.spec.variables[source.variable].role == Role::Observed
            && self.nonmem.markers.iter().any(|&column| is_not_zero(row.cell(column)))
    }

    fn is_filled(&self, source: &Source, row: &RawRow) -> bool {
        let has_value = |&(column, _): &(usize, _)| match self.nonmem.amounts.contains(&column) {
            true => is_not_zero(row.cell(column)),
            false => !is_missing_word(row.cell(column).as_str()),
        };
        !self.is_placeholder(source, row) && source.columns.iter().any(has_value)
    }
}

fn is_not_zero(cell: &Cell) -> bool {
    !Notation::default().value(cell.as_str(), Kind::Real).is_ok_and(|it| it == 0.0 || it.is_nan())
}
