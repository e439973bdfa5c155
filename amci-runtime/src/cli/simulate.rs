//! The `simulate` command.

use super::invocation::Invocation;
use super::output::Output;
use super::terminal::warn;
use super::{Error, Outcome, args};
use crate::math::{Rng, mix_seed};
use crate::model::{Kind, Record, Role};
use crate::table::{Cell, ColumnType, Format, RowWriter, limits_text};

/// Keeps these queries apart from the ones that training draws from the same seed.
const STREAM: u64 = u64::from_be_bytes(*b"simulate");
const BLOCK_RUNS: usize = 64;
const MAX_FAULTS_IN_A_ROW: u64 = 10_000;

pub(super) fn run(invocation: &Invocation, args: &args::Simulate) -> Result<Outcome, Error> {
    let spec = invocation.spec();
    let inputs: Vec<_> = spec
        .variables
        .iter()
        .enumerate()
        .filter(|(_, variable)| variable.role != Role::Unknown && variable.limit_of.is_none())
        .collect();
    let (format, mut output) = (args.format, Output::stdout());
    output.check(format)?;
    let is_wide = matches!(format, Format::Csv | Format::Columns);
    // The header comes first, so a trial pass finds the longest arrays, or the reason it cannot.
    let mut shapes: Vec<_> =
        inputs.iter().map(|(_, variable)| variable.shape(&vec![1; spec.lengths.len()])).collect();
    let varies = inputs.iter().any(|(_, variable)| variable.fixed_size().is_none());
    let trial_rows = if is_wide && varies { args.rows } else { args.rows.min(1) };
    each_query(invocation, trial_rows, |record| {
        for (shape, (id, _)) in shapes.iter_mut().zip(&inputs) {
            shape.iter_mut().zip(record.shape(*id)).for_each(|(most, len)| *most = *len.max(most));
        }
        Ok(())
    })?;
    if !spec.factors.is_empty() {
        warn("simulated queries ignore the model's `factor` statements");
    }

    let blame = output.blame();
    let mut names: Vec<_> = match is_wide {
        true => (inputs.iter().zip(&shapes))
            .flat_map(|((_, variable), shape)| {
                (0..shape.iter().product()).map(|flat| variable.label(shape, flat))
            })
            .collect(),
        false => inputs.iter().map(|(_, variable)| variable.name.to_owned()).collect(),
    };
    // A table needs a column, even for a model whose queries hold nothing.
    let is_bare = names.is_empty();
    names.extend(is_bare.then(|| "row".to_owned()));
    let type_of = |name: &String| {
        let own = inputs
            .iter()
            .find(|(id, it)| name.split('[').next() == Some(it.name) && spec.limits(*id).is_none());
        own.map_or(ColumnType::Passed, |(_, variable)| variable.kind.into())
    };
    let mut writer =
        RowWriter::new(output.writer(), format, &names, &Vec::from_iter(names.iter().map(type_of)))
            .map_err(&blame)?;
    // An empty cell would end an array, or make the whole row look blank.
    let gap = if format == Format::Csv { Cell::Text("NA".to_owned()) } else { Cell::Empty };
    let mut row = 0.0;
    let faults = each_query(invocation, args.rows, |record| {
        row += 1.0;
        let mut cells = Vec::from_iter(is_bare.then(|| Cell::number(row)));
        for (&(id, variable), widest) in inputs.iter().zip(&shapes) {
            let value = |(flat, &number): (usize, &f64)| {
                let limits = spec.limits(id).and_then(|ids| {
                    limits_text(ids.map(|it| record.numbers(it)[flat]), variable.kind)
                });
                limits.map_or_else(
                    || if number.is_nan() { gap.clone() } else { cell(variable.kind, number) },
                    Cell::Text,
                )
            };
            let (shape, values) = (
                record.shape(id),
                Vec::from_iter(record.numbers(id).iter().enumerate().map(value)),
            );
            match is_wide {
                true => spread(shape, &values, widest, &mut cells),
                false => cells.push(nest(shape, &values)),
            }
        }
        writer.write(0, &cells).map_err(&blame)
    })?;
    writer.finish().map_err(&blame)?;
    output.commit()?;
    if let Some((count, first)) = faults {
        warn(format_args!("{count} runs failed and were drawn again; in the first, {first}"));
    }
    Ok(Outcome::Complete)
}

/// Visits the same queries on every call. Returns how many runs failed, and why the first did.
fn each_query(
    invocation: &Invocation,
    rows: u64,
    mut visit: impl FnMut(&Record) -> Result<(), Error>,
) -> Result<Option<(u64, String)>, Error> {
    let mut rng = Rng::new(mix_seed(invocation.seed, STREAM));
    let (mut done, mut in_a_row, mut faults) = (0, 0, None);
    while done < rows {
        for run in invocation.program.simulate_observed(BLOCK_RUNS, None, &mut rng) {
            match run {
                _ if done == rows => break,
                Ok(record) => {
                    visit(&record)?;
                    (done, in_a_row) = (done + 1, 0);
                }
                Err(fault) if in_a_row == MAX_FAULTS_IN_A_ROW => {
                    return Err(Error::Simulate(fault.describe(invocation.spec())));
                }
                Err(fault) => {
                    in_a_row += 1;
                    faults.get_or_insert_with(|| (0, fault.describe(invocation.spec()))).0 += 1;
                }
            }
        }
    }
    Ok(faults)
}

/// Appends an array's cells, with empty ones wherever it is shorter than `widest`.
fn spread(shape: &[usize], values: &[Cell], widest: &[usize], cells: &mut Vec<Cell>) {
    let Some((&len, inner)) = shape.split_first() else { return cells.push(values[0].clone()) };
    let size: usize = inner.iter().product();
    for index in 0..len {
        spread(inner, &values[index * size..][..size], &widest[1..], cells);
    }
    let padding = (widest[0] - len) * widest[1..].iter().product::<usize>();
    cells.extend(std::iter::repeat_n(Cell::Empty, padding));
}

fn nest(shape: &[usize], values: &[Cell]) -> Cell {
    let Some((&len, inner)) = shape.split_first() else { return values[0].clone() };
    let size: usize = inner.iter().product();
    Cell::list(&Vec::from_iter((0..len).map(|index| nest(inner, &values[index * size..][..size]))))
}

pub(super) fn cell(kind: Kind, number: f64) -> Cell {
    match kind {
        Kind::Bool if !number.is_nan() => Cell::Json((number == 1.0).to_string()),
        _ => Cell::number(number),
    }
}
