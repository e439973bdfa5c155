//! The values that `--set` gives every row.

use super::cell::printable;
use super::columns::Columns;
use super::header::{Header, Spelling};
use super::interleaved::Nonmem;
use super::number::Notation;
use super::values::{Grids, Reading, Values};
use super::{Cell, Needs, RawRow, ReadError};
use crate::model::Program;

pub(super) struct Constants {
    pub grids: Grids,
    /// The table's own columns that they take the place of, each with the value that is used.
    overridden: Vec<(usize, Cell)>,
}

impl Constants {
    /// Reads them as one row of a table of their own.
    pub fn new(program: &Program, needs: &Needs, notation: Notation) -> Result<Self, ReadError> {
        let (spec, names) =
            (&program.spec, &Vec::from_iter(needs.constants.iter().map(|it| it.0.clone())));
        let bad = |name: &str, problem| ReadError::BadOption {
            flag: "--set",
            name: printable(name, 40),
            problem,
        };
        let required =
            (0..spec.variables.len()).filter(|&id| needs.is_set(&spec.variables[id])).collect();
        let columns = &Columns::new(spec, &Needs { required, ..Needs::default() }, names)
            .map_err(|error| bad(&names.join(", "), error.to_string()))?;
        if let Some(unused) = (0..names.len()).find(|&at| columns.used().all(|it| it != at)) {
            let problem = "a flag can be set only together with its value";
            return Err(bad(&names[unused], problem.to_owned()));
        }
        let cells = needs.constants.iter().map(|it| Cell::from_field(&it.1)).collect();
        let (nonmem, reading) = (&Nonmem::default(), Reading::Plain);
        let values = Values { program, names, columns, notation, nonmem, reading };
        let (grids, problems) = values.grids(&mut [RawRow { cells, ..RawRow::default() }]);
        let Some(problem) = problems.first() else {
            return Ok(Self { grids, overridden: Vec::new() });
        };
        let name = problem.variable.map_or("", |id| spec.variables[id].name);
        let cause = problem.message.trim_start_matches("line 0: ").trim_start_matches("column ");
        Err(bad(name, cause.to_owned()))
    }

    /// Finds the columns of `header` that they take the place of, and warns of each.
    pub fn override_columns(
        &mut self,
        needs: &Needs,
        header: &Header<'_>,
        warnings: &mut Vec<String>,
    ) {
        for (name, value) in &needs.constants {
            let found = header.find(name, &[Spelling::Plain, Spelling::WithUnit], &mut Vec::new());
            let found = found.map_or(Vec::new(), |(columns, _)| columns);
            if !found.is_empty() {
                warnings.push(format!("`--set` takes the place of the table's own `{name}`"));
            }
            let whole = found.iter().filter(|(_, indices)| indices.is_empty());
            self.overridden.extend(whole.map(|(column, _)| (*column, Cell::from_field(value))));
        }
    }

    /// Makes the cells that are passed on show the values that were used.
    pub fn show_in(&self, cells: &mut [Cell]) {
        self.overridden.iter().for_each(|(column, value)| cells[*column] = value.clone());
    }
}
