//! Streams a table as queries.

use std::collections::VecDeque;

use super::cell::printable;
use super::columns::{Columns, Form};
use super::constants::Constants;
use super::group::{Groups, merge};
use super::header::Header;
use super::interleaved::Nonmem;
use super::number::Notation;
use super::syntax::Syntax;
use super::text::Input;
use super::units::is_units;
use super::values::{Problem, Reading, Values};
use super::{Cell, Needs, RawRow, ReadError};
use crate::model::{Program, Record, Role, Spec};

/// How many cells are read ahead to learn a file's decimal mark and its unnamed columns.
const PREVIEW_CELLS: usize = 20_000;

/// One query, with the cells that it came from.
#[derive(Clone, Debug, Default)]
pub(crate) struct Row {
    pub line: u64,
    /// One for each of the reader's names, as they stood when the row was read.
    pub cells: Vec<Cell>,
    pub record: Record,
    /// The number in the column that [`Needs::truth`] names.
    pub truth: Option<f64>,
    /// Names an observation whose key the row's object lacks.
    pub absence: Option<String>,
    problems: Vec<Problem>,
}

impl Row {
    /// Why the row cannot be asked about `target`, or with none, why its data cannot be read.
    pub fn problem(&self, spec: &Spec, target: Option<usize>) -> Option<&str> {
        let is_needed = |id| spec.inputs(target).any(|(input, _)| input == id);
        let problem = self.problems.iter().find(|problem| problem.variable.is_none_or(is_needed));
        problem.map(|problem| problem.message.as_str())
    }

    /// Roughly how many bytes it holds.
    pub fn size(&self) -> usize {
        self.cells.iter().map(|cell| size_of::<Cell>() + 4 * cell.as_str().len()).sum()
    }
}

pub(crate) struct Reader<'a> {
    program: &'a Program,
    needs: Needs,
    syntax: Syntax,
    /// The columns that are passed on. Unnamed and empty ones at the end are not.
    names: Vec<String>,
    columns: Columns,
    notation: Notation,
    preview: VecDeque<RawRow>,
    rows_taken: usize,
    groups: Option<Groups>,
    nonmem: Nonmem,
    constants: Constants,
    warnings: Vec<String>,
    /// The subjects that get only one warning, and have had it.
    warned: Vec<&'static str>,
}

impl<'a> Reader<'a> {
    /// Reads and checks the header.
    pub fn new(program: &'a Program, input: Input, needs: Needs) -> Result<Self, ReadError> {
        needs.check_names(&program.spec)?;
        if needs.group_by.is_none() {
            return Self::ungrouped(program, input, needs);
        }
        let [input, again] = input.twice()?;
        let mut first = Self::ungrouped(program, input, needs.clone())?;
        let mut groups = Groups::new(first.columns.group_by.unwrap_or_default());
        while let Some(row) = first.next_raw()? {
            groups.note(&row);
        }
        let second = Self::ungrouped(program, again, needs)?;
        Ok(Self { groups: Some(groups), notation: first.notation, ..second })
    }

    fn ungrouped(program: &'a Program, input: Input, mut needs: Needs) -> Result<Self, ReadError> {
        let (mut warnings, mut notation) =
            (Vec::new(), Notation { stated: needs.decimal, ..Notation::default() });
        let mut constants = Constants::new(program, &needs, notation)?;
        let mut syntax = Syntax::new(&program.spec, &needs, input, &mut warnings)?;
        needs.has_keys = matches!(syntax, Syntax::Json(_));
        let mut preview = VecDeque::new();
        if let Syntax::Delimited(table) = &syntax {
            notation.has_semicolons = table.separator == b';';
            match table.title_lines {
                0 => {}
                1 => warnings.push("skipped 1 line above the header".to_owned()),
                lines => warnings.push(format!("skipped {lines} lines above the header")),
            }
        }
        let mut size = 0;
        // A sender may wait for each answer, so no row after the first is waited for.
        while size < PREVIEW_CELLS && (syntax.is_ready() || syntax.names().is_empty() && size == 0)
        {
            let Some(row) = syntax.next_row()? else { break };
            size += 1 + row.cells.iter().map(|cell| 1 + cell.as_str().len() / 64).sum::<usize>();
            preview.push_back(row);
        }
        let mut names = syntax.names().to_vec();
        while names.last().is_some_and(String::is_empty)
            && matches!(syntax, Syntax::Delimited(_))
            && preview.iter().all(|row| row.cell(names.len() - 1).is_empty())
        {
            names.pop();
        }
        let columns = match preview.front() {
            Some(RawRow { problem: Some(_), .. }) if names.is_empty() && !syntax.is_ready() => {
                Columns::default()
            }
            Some(RawRow { line, problem: Some(problem), .. }) if names.is_empty() => {
                return Err(ReadError::Unreadable { line: *line, problem: problem.clone() });
            }
            None if names.is_empty() && matches!(syntax, Syntax::Json(_)) => Columns::default(),
            _ => Columns::new(&program.spec, &needs, &names)?,
        };
        preview.iter().for_each(|row| learn_notation(&mut notation, &columns, row));
        let (nonmem, header) =
            (Nonmem::new(&names, &columns), Header::new(&program.spec, &names, &[]));
        warnings.extend(columns.warnings.iter().cloned().chain(nonmem.warning()));
        constants.override_columns(&needs, &header, &mut warnings);
        Ok(Self {
            program,
            needs,
            syntax,
            names,
            columns,
            notation,
            preview,
            rows_taken: 0,
            groups: None,
            warnings,
            nonmem,
            constants,
            warned: Vec::new(),
        })
    }

    /// The input's column names. JSON from a pipe can add more as it goes.
    pub fn names(&self) -> &[String] {
        &self.names
    }

    /// Whether the next row can be had without waiting for another program.
    pub fn is_ready(&self) -> bool {
        !self.preview.is_empty() || self.syntax.is_ready()
    }

    /// Roughly the share of a regular file that has been handed out.
    pub fn fraction(&self) -> Option<f64> {
        let handed_out =
            self.rows_taken as f64 / (self.rows_taken + self.preview.len()).max(1) as f64;
        self.syntax.fraction().map(|read| read * handed_out)
    }

    /// What the user should know about how the input was read, since the last call.
    pub fn take_warnings(&mut self) -> Vec<String> {
        if self.syntax.used_code_page() {
            self.warn_once(
                "encoding",
                "some text is not UTF-8, and was read as Windows-1252".to_owned(),
            );
        }
        std::mem::take(&mut self.warnings)
    }

    fn warn_once(&mut self, subject: &'static str, warning: String) {
        if !self.warned.contains(&subject) {
            self.warned.push(subject);
            self.warnings.push(warning);
        }
    }

    /// Warns of what may be a fault upstream, though it can be read.
    fn look_over(&mut self, row: &RawRow) {
        let has_nan = |cell: &Cell| {
            cell.as_str()
                .split(['[', ']', ',', '"'])
                .any(|it| it.trim().eq_ignore_ascii_case("nan"))
        };
        let column = self.columns.used().find(|&column| has_nan(row.cell(column)));
        if let Some(column) = column {
            let place = format!("line {}: column `{}`", row.line, self.name(column));
            self.warn_once("NaN", format!("{place} is `NaN`, which counts as missing here and below; it may be a fault upstream"));
        }
        let label = row.cell(0).as_str().trim_end_matches([':', 's']);
        if ["total", "grand total", "sum", "average"]
            .iter()
            .any(|word| label.eq_ignore_ascii_case(word))
        {
            self.warn_once(
                "total",
                format!(
                    "line {} looks like a summary of other rows, but is read as a query",
                    row.line
                ),
            );
        }
    }

    pub fn next_row(&mut self) -> Result<Option<Row>, ReadError> {
        let Some(mut rows) = self.next_group()? else { return Ok(None) };
        rows.iter().for_each(|row| self.look_over(row));
        let Self { program, names, columns, notation, nonmem, .. } = &*self;
        let values = Values {
            program,
            names,
            columns,
            notation: *notation,
            nonmem,
            reading: Reading::Plain,
        };
        let mut row = Row { line: rows[0].line, ..Row::default() };
        let mut problem = rows.iter().find_map(|raw| {
            self.shape_problem(raw).map(|problem| format!("line {}: {problem}", raw.line))
        });
        if problem.is_none() {
            let (mut grids, problems) = values.grids(&mut rows);
            grids.extend_from_slice(&self.constants.grids);
            (row.record, row.problems) = (values.record(&grids), problems);
            match columns.truth.map_or(Ok(None), |column| values.agreed(&mut rows, column)) {
                Ok(truth) => row.truth = truth,
                Err(message) => problem = Some(message),
            }
        }
        row.problems.extend(problem.map(|message| Problem { variable: None, message }));
        row.cells = match self.groups {
            Some(_) => self.merged_cells(&rows),
            None => std::mem::take(&mut rows[0].cells),
        };
        row.cells.resize(names.len(), Cell::Absent);
        self.constants.show_in(&mut row.cells);
        row.absence = self.absence(&row);
        if let Some(absence) = &row.absence {
            self.warn_once("absence", absence.clone());
        }
        Ok(Some(row))
    }

    fn next_group(&mut self) -> Result<Option<Vec<RawRow>>, ReadError> {
        loop {
            if let Some(rows) = self.groups.as_mut().and_then(|groups| groups.pop(false)) {
                return Ok(Some(rows));
            }
            match (self.next_raw()?, &mut self.groups) {
                (Some(row), Some(groups)) => groups.add(row),
                (None, Some(groups)) => return Ok(groups.pop(true)),
                (row, None) => return Ok(row.map(|row| vec![row])),
            }
        }
    }

    fn next_raw(&mut self) -> Result<Option<RawRow>, ReadError> {
        let may_be_units = self.rows_taken == 0 && matches!(self.syntax, Syntax::Delimited(_));
        match self.next_line()? {
            Some(row) if may_be_units && is_units(&self.program.spec, &self.columns, &row) => {
                self.warnings
                    .push(format!("skipped the units on line {}; no unit is converted", row.line));
                self.next_line()
            }
            row => Ok(row),
        }
    }

    fn next_line(&mut self) -> Result<Option<RawRow>, ReadError> {
        self.rows_taken += 1;
        if let Some(row) = self.preview.pop_front() {
            return Ok(Some(row));
        }
        let row = self.syntax.next_row()?;
        if matches!(&self.syntax, Syntax::Json(json) if json.names.len() > self.names.len()) {
            self.names = self.syntax.names().to_vec();
            self.columns = Columns::new(&self.program.spec, &self.needs, &self.names)?;
        }
        row.iter().for_each(|row| learn_notation(&mut self.notation, &self.columns, row));
        Ok(row)
    }

    /// Why a row's cells cannot be lined up with the header.
    fn shape_problem(&self, row: &RawRow) -> Option<String> {
        if row.problem.is_some() {
            return row.problem.clone();
        }
        let (found, expected) = (row.cells.len(), self.names.len());
        let counts = || format!("the header has {expected} cells, but this row has {found}");
        if row.cells.iter().skip(expected).any(|cell| !cell.is_empty()) {
            return Some(counts() + "; a cell that holds the separator needs quotes");
        }
        if found < expected && matches!(self.syntax, Syntax::Delimited(_)) {
            // Only an array of varying length may stop short: anywhere else a cell may have been lost.
            let (variables, inputs) = (&self.program.spec.variables, self.columns.sources());
            let varying = inputs.filter(|source| variables[source.variable].fixed_size().is_none());
            let excused = varying.flat_map(|source| &source.columns).filter(|(at, _)| *at >= found);
            if excused.count() < expected - found {
                return Some(format!("{}, with none for `{}`", counts(), self.name(found)));
            }
        }
        let key = self.columns.group_by.filter(|&column| row.cell(column).is_empty());
        key.map(|column| {
            format!("column `{}` is empty, so the row has no group", self.name(column))
        })
    }

    fn merged_cells(&self, rows: &[RawRow]) -> Vec<Cell> {
        let long = self.columns.sources().filter(|source| source.form == Form::Long);
        let long: Vec<_> = long.flat_map(|source| &source.columns).map(|(at, _)| *at).collect();
        (0..self.names.len()).map(|column| merge(rows, column, long.contains(&column))).collect()
    }

    /// A misspelt JSON key would otherwise drop its observation without a word.
    fn absence(&self, row: &Row) -> Option<String> {
        if !row.problems.is_empty() || !matches!(self.syntax, Syntax::Json(_)) {
            return None;
        }
        let absent = self.columns.inputs.iter().find(|source| {
            self.program.spec.variables[source.variable].role == Role::Observed
                && source.columns.iter().all(|(column, _)| row.cells[*column] == Cell::Absent)
        });
        let never_seen =
            self.columns.absent.first().map(|&id| self.program.spec.variables[id].name.to_owned());
        let (line, name) = (row.line, absent.map(|it| self.name(it.columns[0].0)).or(never_seen)?);
        Some(format!("line {line} has no `{name}`, so it counts as missing"))
    }

    fn name(&self, column: usize) -> String {
        printable(&self.names[column], 40)
    }
}

fn learn_notation(notation: &mut Notation, columns: &Columns, row: &RawRow) {
    for column in columns.used().chain(columns.truth) {
        notation.learn(row.cell(column).as_str());
    }
}
