//! The `simulate` command.

use super::invocation::Invocation;
use super::output::Output;
use super::terminal::warn;
use super::{Error, Outcome, args};
use crate::math::{Rng, mix_seed};
use crate::model::{Kind, Record, Role};
use crate::table::{Cell, Format, RowWriter};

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
        .filter(|(_, variable)| variable.role != Role::Unknown)
        .collect();
    let is_csv = args.format == "csv";
    // The header comes first, so a trial pass finds the longest arrays, or the reason it cannot.
    let mut shapes: Vec<_> =
        inputs.iter().map(|(_, variable)| variable.shape(&vec![1; spec.lengths.len()])).collect();
    let varies = inputs.iter().any(|(_, variable)| variable.fixed_size().is_none());
    let trial_rows = if is_csv && varies { args.rows } else { args.rows.min(1) };
    each_query(invocation, trial_rows, |record| {
        for (shape, (id, _)) in shapes.iter_mut().zip(&inputs) {
            shape.iter_mut().zip(record.shape(*id)).for_each(|(most, len)| *most = *len.max(most));
        }
        Ok(())
    })?;
    if !spec.factors.is_empty() {
        warn("simulated queries ignore the model's `factor` statements");
    }

    let mut output = Output::stdout();
    let blame = output.blame();
    let mut names: Vec<_> = match is_csv {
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
    let format = if is_csv { Format::Csv } else { Format::Jsonl };
    let mut writer = RowWriter::new(output.writer(), format, &names).map_err(&blame)?;
    let mut row = 0.0;
    let faults = each_query(invocation, args.rows, |record| {
        row += 1.0;
        let mut cells = Vec::from_iter(is_bare.then(|| Cell::number(row)));
        for (&(id, variable), widest) in inputs.iter().zip(&shapes) {
            let (shape, numbers) = (record.shape(id), record.numbers(id));
            match is_csv {
                true => spread(variable.kind, shape, numbers, widest, &mut cells),
                false => cells.push(nest(variable.kind, shape, numbers)),
            }
        }
        writer.write(&cells).map_err(&blame)
    })?;
    writer.flush().map_err(&blame)?;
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
        for run in invocation.program.simulate_runs(&[None; BLOCK_RUNS], None, &mut rng) {
            match run {
                _ if done == rows => break,
                Ok(mut record) => {
                    invocation.spec().drop_observations(&mut record, &mut rng);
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
fn spread(kind: Kind, shape: &[usize], numbers: &[f64], widest: &[usize], cells: &mut Vec<Cell>) {
    let Some((&len, inner)) = shape.split_first() else {
        // An empty cell would end an array, or make the whole row look blank.
        let number = numbers[0];
        cells.push(if number.is_nan() { Cell::Text("NA".to_owned()) } else { cell(kind, number) });
        return;
    };
    let size: usize = inner.iter().product();
    for index in 0..len {
        spread(kind, inner, &numbers[index * size..][..size], &widest[1..], cells);
    }
    let padding = (widest[0] - len) * widest[1..].iter().product::<usize>();
    cells.extend(std::iter::repeat_n(Cell::Empty, padding));
}

fn nest(kind: Kind, shape: &[usize], numbers: &[f64]) -> Cell {
    let Some((&len, inner)) = shape.split_first() else { return cell(kind, numbers[0]) };
    let size: usize = inner.iter().product();
    let items: Vec<_> =
        (0..len).map(|index| nest(kind, inner, &numbers[index * size..][..size])).collect();
    Cell::list(&items)
}

fn cell(kind: Kind, number: f64) -> Cell {
    match kind {
        Kind::Bool if !number.is_nan() => Cell::Json((number == 1.0).to_string()),
        _ => Cell::number(number),
    }
}
