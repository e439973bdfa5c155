//! The `draw` command.

use std::collections::HashMap;

use super::invocation::Invocation;
use super::output::Rows;
use super::session::Session;
use super::simulate::cell;
use super::terminal::{say, warn};
use super::{Error, Outcome, args};
use crate::Status;
use crate::estimate::{EqualDraws, Inquiry};
use crate::model::{Kind, Program, Quantity, Role};
use crate::table::{Cell, ColumnType, Needs, Reader, Row, Tally, passed_names};

/// How many rows' notes are shown, since the table has no column for them.
const SHOWN_NOTES: u64 = 10;
const OURS: [&str; 3] = ["row", "draw", "status"];

pub(super) fn run(invocation: &Invocation, args: &args::Draw) -> Result<Outcome, Error> {
    let (program, spec, count) = (&invocation.program, invocation.spec(), args.draws as usize);
    let given = args.given.as_deref().map(|name| invocation.select_one(Some(name))).transpose();
    let given = given.map_err(|error| match error {
        Error::SeveralTargets { known } => {
            Error::Conflict(format!("`--given` takes one event, from {known}"))
        }
        other => other,
    })?;
    let (target, sampling) =
        (given.map(|it| it.0), &args.asking.sampling(invocation.seed, None, 1)?);
    sampling.check_for("draws").map_err(Error::Conflict)?;

    // The header comes first, so unknowns of varying length need a first pass to find the longest.
    let mut lengths = vec![0; spec.lengths.len()];
    let mut widen = |row: &Row| {
        let own = program.complete(&row.record, None).map(|data| (program.lengths)(&data));
        lengths
            .iter_mut()
            .zip(own.unwrap_or_default())
            .for_each(|(most, own)| *most = own.max(*most));
    };
    let varies = spec.with_role(Role::Unknown).any(|(_, unknown)| unknown.fixed_size().is_none());
    let look_ahead = varies.then_some(&mut widen as &mut dyn FnMut(&Row));
    let (mut session, mut output, _) = Session::open(
        invocation,
        &args.asking,
        Needs::for_targets(spec, target),
        None,
        look_ahead,
    )?;
    if let Some(target) = target
        && session.is_event(Quantity::Target(target))? == Some(false)
    {
        let events = spec.list(invocation.quantities(false).filter(|it| {
            *it != Quantity::Target(target) && it.is_event(program, None) != Some(false)
        }));
        return Err(Error::Conflict(format!(
            "`{}` is a number, and `--given` takes an event; the model has {events}",
            spec.targets[target].name
        )));
    }
    session.prepare()?;

    let (unknowns, inputs) = (columns(program, &lengths), session.source.reader.names().len());
    let places: HashMap<&str, usize> =
        unknowns.iter().enumerate().map(|(at, it)| (it.0.as_str(), at)).collect();
    let (names, types) = header(session.source.reader.names(), &unknowns);
    let (blame, mut tally) = (output.blame(), Tally::default());
    let mut rows = Rows::new(output.writer(), session.format, &names, &types).map_err(&blame)?;
    let ask = |inquiry: &mut Inquiry<'_>, row: &Row| {
        let draws = match row.problem(spec, target) {
            Some(problem) => EqualDraws::empty(Status::Invalid, problem.to_owned()),
            None => inquiry.draws(count, given),
        };
        let names = program.complete(&row.record, None).map(|data| program.unknown_names(&data));
        (
            draws,
            Vec::from_iter(
                names
                    .unwrap_or_default()
                    .iter()
                    .filter_map(|name| places.get(name.as_str()).copied()),
            ),
        )
    };
    let deliver = |_: &Reader<'_>, queries: &[Row], results: Vec<(EqualDraws, Vec<usize>)>| {
        for (row, (draws, places)) in queries.iter().zip(results) {
            tally.add(draws.status);
            if draws.status != Status::Ok && tally.total() - tally.count(Status::Ok) <= SHOWN_NOTES
            {
                warn(format_args!("row {} is {}: {}", tally.total(), draws.status, draws.note));
            }
            let mut cells = vec![Cell::number(tally.total() as f64)];
            cells.extend(
                row.cells.iter().cloned().chain(std::iter::repeat(Cell::Absent)).take(inputs),
            );
            cells.resize(names.len() - 1, Cell::Empty);
            cells.push(Cell::Text(draws.status.to_string()));
            // A row with no draws still gets a line, for its status.
            for index in 0..draws.count.max(1) {
                cells[1 + inputs] =
                    if draws.count == 0 { Cell::Empty } else { Cell::number((index + 1) as f64) };
                let values = draws.values.iter().skip(index * draws.numbers.len());
                places
                    .iter()
                    .zip(values)
                    .for_each(|(&at, &value)| cells[2 + inputs + at] = cell(unknowns[at].1, value));
                rows.write(row.line, &cells).map_err(&blame)?;
            }
        }
        rows.flush().map_err(&blame)
    };
    session.work((sampling, count), ask, deliver)?;
    rows.finish().map_err(&blame)?;
    if output.is_file() || tally.count(Status::Ok) < tally.total() {
        say(tally);
    }
    output.commit()?;
    Ok(if tally.all_have_numbers() { Outcome::Complete } else { Outcome::SomeRowsUnanswered })
}

/// The name and the kind of each number among the unknowns, with these varying lengths.
fn columns(program: &Program, lengths: &[usize]) -> Vec<(String, Kind)> {
    let columns = program.spec.with_role(Role::Unknown).flat_map(|(_, unknown)| {
        let shape = unknown.shape(lengths);
        (0..shape.iter().product()).map(move |flat| (unknown.label(&shape, flat), unknown.kind))
    });
    columns.collect()
}

fn header(inputs: &[String], unknowns: &[(String, Kind)]) -> (Vec<String>, Vec<ColumnType>) {
    let own_name = |(name, _): &(String, _)| {
        if OURS.contains(&name.as_str()) { format!("unknown.{name}") } else { name.clone() }
    };
    let ([row, draw, status], own) =
        (OURS.map(|name| vec![name.to_owned()]), Vec::from_iter(unknowns.iter().map(own_name)));
    let passed = passed_names(inputs, &[&row[..], &draw, &status, &own].concat());
    let types = [ColumnType::Whole]
        .into_iter()
        .chain(inputs.iter().map(|_| ColumnType::Passed))
        .chain([ColumnType::Whole]);
    let types = types.chain(unknowns.iter().map(|it| it.1.into())).chain([ColumnType::Text]);
    ([row, passed, draw, own, status].concat(), types.collect())
}
