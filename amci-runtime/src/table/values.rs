//! Builds a query from the cells of one row, or of one group of rows.

use super::cell::printable;
use super::censoring::{self, Flag};
use super::columns::{Columns, Form, Source};
use super::grid::Grid;
use super::interleaved::{Interleaving, Nonmem};
use super::json::{list_items, to_cell};
use super::number::{Notation, is_missing_word};
use super::{Cell, MAX_VALUES, RawRow};
use crate::model::{Dim, Kind, Program, Record, Role, Variable, catch_panic, flat_index};

/// Something that makes a row `invalid`.
#[derive(Clone, Debug)]
pub(super) struct Problem {
    /// Only the targets that need this variable are affected. With none, all are.
    pub variable: Option<usize>,
    pub message: String,
}

/// What is needed to give cells their meaning.
#[derive(Clone, Copy)]
pub(super) struct Values<'a> {
    pub program: &'a Program,
    pub names: &'a [String],
    pub columns: &'a Columns,
    pub notation: Notation,
    pub nonmem: &'a Nonmem,
    pub reading: Reading,
}

/// Which number a cell is read for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Reading {
    /// Its value, which must be exact.
    Plain,
    /// Its value, or either of its limits.
    Any,
    /// Its lower limit with 0, and its upper one with 1.
    Limit(usize),
    Flag,
}

/// Each variable's id and numbers.
pub(super) type Grids = Vec<(usize, Grid)>;

impl Values<'_> {
    /// Also respells the cells that hold numbers, so that they are written out in plain form.
    pub fn grids(&self, rows: &mut [RawRow]) -> (Grids, Vec<Problem>) {
        let (mut grids, mut problems) = (Vec::with_capacity(self.columns.inputs.len()), Vec::new());
        let interleaving =
            Interleaving { spec: &self.program.spec, columns: self.columns, nonmem: self.nonmem };
        for source in &self.columns.inputs {
            let mut own = interleaving.rows_of(source, rows);
            let (id, rows) = (source.variable, own.as_deref_mut().unwrap_or(rows));
            let read = match self.program.spec.limits(id) {
                None => {
                    self.read(source, rows).map(|grid| grids.extend(grid.map(|grid| (id, grid))))
                }
                Some([lower, upper]) => (self.read_censored(source, rows))
                    .map(|all| grids.extend([id, lower, upper].into_iter().zip(all))),
            };
            problems.extend(read.err().map(|message| Problem { variable: Some(id), message }));
        }
        (grids, problems)
    }

    /// `None` for a list that is missing as a whole.
    fn read(&self, source: &Source, rows: &mut [RawRow]) -> Result<Option<Grid>, String> {
        let is_missing = |row: &RawRow| is_missing_word(row.cell(source.columns[0].0).as_str());
        match source.form {
            Form::List if rows.iter().all(is_missing) => Ok(None),
            Form::List => self.read_list(source, rows).map(Some),
            Form::Wide | Form::Long => self.read_cells(source, rows).map(Some),
        }
    }

    /// The exact values of an observation, its lower limits and its upper ones.
    fn read_censored(&self, source: &Source, rows: &mut [RawRow]) -> Result<Vec<Grid>, String> {
        let (variable, line) =
            (&self.program.spec.variables[source.variable], rows.first().map_or(0, |row| row.line));
        let mut read = |reading, source| Self { reading, ..*self }.read(source, rows);
        let readings = [Reading::Any, Reading::Limit(0), Reading::Limit(1)]
            .map(|it| read(it, source).transpose());
        let mut grids: Vec<Grid> = readings.into_iter().flatten().collect::<Result<_, _>>()?;
        let Some(shape) = grids.first().map(|grid| grid.shape.clone()) else { return Ok(grids) };
        let mut flags = [None, None, None];
        for (flag, own) in self.columns.flags.iter().filter(|it| it.1.variable == source.variable) {
            let grid = read(Reading::Flag, own)?;
            if grid.as_ref().is_some_and(|grid| grid.shape != shape) {
                return Err(format!(
                    "line {line}: `{}` needs one flag for each value of `{}`",
                    flag.column(variable),
                    variable.name
                ));
            }
            flags[*flag as usize] = Some(grid.map(|grid| grid.numbers).unwrap_or_default());
        }
        for flat in 0..grids[0].numbers.len() {
            let [number, lower, upper] = [0, 1, 2].map(|at| grids[at].numbers[flat]);
            let flags = Flag::ALL.map(|it| {
                flags[it as usize].as_ref().map(|all| all.get(flat).copied().unwrap_or(f64::NAN))
            });
            let numbers = censoring::combine(number, [lower, upper], flags, variable.kind)
                .map_err(|problem| {
                    format!("line {line}: `{}` {problem}", variable.label(&shape, flat))
                })?;
            grids.iter_mut().zip(numbers).for_each(|(grid, number)| grid.numbers[flat] = number);
        }
        let reach = grids[0].reach.clone();
        grids.iter_mut().for_each(|grid| grid.reach.clone_from(&reach));
        Ok(grids)
    }

    pub fn record(&self, grids: &Grids) -> Record {
        let lengths = self.lengths(grids);
        let mut record = Record::default();
        for (id, grid) in grids {
            let variable = &self.program.spec.variables[*id];
            let shape = grid.trimmed_shape(variable, lengths.as_deref());
            if shape == grid.shape {
                record.set(*id, &shape, &grid.numbers);
            } else {
                record.set(*id, &shape, &grid.corner(&shape));
            }
        }
        record
    }

    /// The number that a group's rows give in one column, if any does.
    pub fn agreed(&self, rows: &mut [RawRow], column: usize) -> Result<Option<f64>, String> {
        let mut slot = f64::NAN;
        rows.iter_mut()
            .try_for_each(|row| self.fill(&mut slot, row, column, Kind::Real).map(drop))?;
        Ok(Some(slot).filter(|number| !number.is_nan()))
    }

    /// Reads one cell into `slot`, which is NaN or must agree with it. Returns the cell's number.
    fn fill(
        &self,
        slot: &mut f64,
        row: &mut RawRow,
        column: usize,
        kind: Kind,
    ) -> Result<f64, String> {
        let number = self.number(row, column, kind)?;
        if slot.is_nan() {
            *slot = number;
        } else if !number.is_nan() && number != *slot {
            let problem = format!("is {number}, but {slot} in an earlier row of its group");
            return Err(self.locate(row.line, column, &problem));
        }
        Ok(number)
    }

    /// The number in one cell, or NaN if it is missing.
    fn number(&self, row: &mut RawRow, column: usize, kind: Kind) -> Result<f64, String> {
        let number = (self.cell_value(row.cell(column), kind))
            .map_err(|problem| self.locate(row.line, column, &problem))?;
        if let Some(cell @ Cell::Text(_)) = row.cells.get_mut(column)
            && kind != Kind::Bool
            && self.reading == Reading::Plain
            && !number.is_nan()
        {
            *cell = Cell::number(number);
        }
        Ok(number)
    }

    fn cell_value(&self, cell: &Cell, kind: Kind) -> Result<f64, String> {
        let text = cell.as_str();
        if text.starts_with('[') {
            return Err("is a list, but must be a single value".to_owned());
        }
        let limits = || censoring::limits(text, kind, &self.notation);
        match self.reading {
            Reading::Plain => self.notation.value(text, kind).map_err(|problem| match limits() {
                Some(_) => {
                    problem + " (only an observation that is marked `#[censored]` can be a limit)"
                }
                None => problem,
            }),
            Reading::Any => limits().map_or_else(
                || self.notation.value(text, kind),
                |it| it.map(|[lower, upper]| lower.max(upper)),
            ),
            Reading::Limit(side) => {
                limits().map_or(Ok(f64::NAN), |it| it.map(|limits| limits[side]))
            }
            Reading::Flag => self.notation.value(text, Kind::Bool),
        }
    }

    fn locate(&self, line: u64, column: usize, problem: &str) -> String {
        format!("line {line}: column `{}` {problem}", printable(&self.names[column], 40))
    }

    fn read_cells(&self, source: &Source, rows: &mut [RawRow]) -> Result<Grid, String> {
        let variable = &self.program.spec.variables[source.variable];
        let is_long = source.form == Form::Long;
        let shape: Vec<_> =
            is_long.then_some(rows.len()).into_iter().chain(source.extents.clone()).collect();
        let size = shape.iter().product();
        if size > MAX_VALUES {
            return Err(self.locate(rows[0].line, source.columns[0].0, &too_many()));
        }
        let mut numbers = vec![f64::NAN; size];
        let mut reach = [vec![0; shape.len()], vec![0; shape.len()]];
        let mut subscripts = Vec::with_capacity(shape.len());
        for (index, row) in rows.iter_mut().enumerate() {
            for (column, own) in &source.columns {
                if row.cell(*column).is_empty() {
                    continue;
                }
                subscripts.clear();
                subscripts.extend(is_long.then_some(index).iter().chain(own));
                let slot = &mut numbers[flat_index(&shape, &subscripts)];
                let number = self.fill(slot, row, *column, variable.kind)?;
                for reach in &mut reach[usize::from(number.is_nan())..] {
                    for (reach, subscript) in reach.iter_mut().zip(&subscripts) {
                        *reach = (subscript + 1).max(*reach);
                    }
                }
            }
        }
        if shape.is_empty()
            && numbers[0] > MAX_VALUES as f64
            && self.program.spec.lengths.contains(&variable.name)
        {
            return Err(self.locate(rows[0].line, source.columns[0].0, &too_many()));
        }
        Ok(Grid { shape, numbers, reach: Some(reach) })
    }

    fn read_list(&self, source: &Source, rows: &[RawRow]) -> Result<Grid, String> {
        let variable = &self.program.spec.variables[source.variable];
        let column = source.columns[0].0;
        let mut filled = rows.iter().filter(|row| !row.cell(column).is_empty());
        let row = filled.next().unwrap_or(&rows[0]);
        if let Some(other) = filled.find(|other| other.cell(column) != row.cell(column)) {
            let problem = "differs from an earlier row of its group";
            return Err(self.locate(other.line, column, problem));
        }
        let mut list =
            List { variable, shape: vec![None; variable.dims.len()], numbers: Vec::new() };
        (list.read(self, row.cell(column), 0))
            .map_err(|problem| self.locate(row.line, column, &problem))?;
        let shape = list.shape.iter().map(|len| len.unwrap_or(0)).collect();
        Ok(Grid { shape, numbers: list.numbers, reach: None })
    }

    /// The model's varying lengths for this query. `None` if its code cannot tell them.
    fn lengths(&self, grids: &[(usize, Grid)]) -> Option<Vec<usize>> {
        let spec = &self.program.spec;
        if spec.lengths.is_empty() {
            return Some(Vec::new());
        }
        let mut scalars = Record::default();
        for (id, grid) in grids.iter().filter(|(_, grid)| grid.shape.is_empty()) {
            scalars.set(*id, &[], &grid.numbers);
        }
        for length in 0..spec.lengths.len() {
            let Some(id) = spec.length_variable(length) else { continue };
            if scalars.numbers(id).first().is_some_and(|number| !number.is_nan()) {
                continue;
            }
            let axes = grids.iter().flat_map(|(id, grid)| {
                let variable = &spec.variables[*id];
                let axes = (0..grid.shape.len())
                    .filter(|&axis| variable.dims[axis] == Dim::Varying(length));
                axes.map(move |axis| (variable.role, grid, axis))
            });
            // Only an observation can be missing, so beside other arrays a last `NA` is padding.
            let counts_gaps = axes.clone().all(|(role, ..)| role == Role::Observed);
            let reaches = axes.map(|(_, grid, axis)| {
                grid.reach.as_ref().map_or(&grid.shape, |reach| &reach[usize::from(counts_gaps)])
                    [axis]
            });
            scalars.set(id, &[], &[reaches.max().unwrap_or(0) as f64]);
        }
        catch_panic(|| (self.program.lengths)(&scalars)).ok()
    }
}

/// Nested JSON lists on their way to a flat array.
struct List<'a> {
    variable: &'a Variable,
    shape: Vec<Option<usize>>,
    numbers: Vec<f64>,
}

impl List<'_> {
    fn read(&mut self, values: &Values<'_>, cell: &Cell, depth: usize) -> Result<(), String> {
        let Some(dim) = self.variable.dims.get(depth) else {
            let number = values.cell_value(cell, self.variable.kind);
            self.numbers.push(number.map_err(|problem| {
                format!("has an item (number {}) that {problem}", self.numbers.len() + 1)
            })?);
            return if self.numbers.len() > MAX_VALUES { Err(too_many()) } else { Ok(()) };
        };
        let items = match list_items(cell.as_str()) {
            Some(items) if items.len() > MAX_VALUES => return Err(too_many()),
            Some(items) => items.into_iter().map(to_cell).collect::<Result<_, _>>()?,
            None if is_missing_word(cell.as_str()) => match *dim {
                Dim::Fixed(len) => vec![Cell::Empty; len],
                Dim::Varying(_) => vec![Cell::Empty; self.shape[depth].unwrap_or(0)],
            },
            None => {
                let hint = if depth == 0 { "; for one value a row, use `--group-by`" } else { "" };
                let shown = printable(cell.as_str(), 40);
                return Err(format!("has `{shown}` where a list belongs{hint}"));
            }
        };
        let len = *self.shape[depth].get_or_insert(items.len());
        if len != items.len() {
            return Err(format!("has inner lists of lengths {len} and {}", items.len()));
        }
        items.iter().try_for_each(|item| self.read(values, item, depth + 1))
    }
}

fn too_many() -> String {
    format!("goes past the limit of {MAX_VALUES} values in one array")
}
