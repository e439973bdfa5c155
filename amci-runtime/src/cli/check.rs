//! The `check` command.

use super::help::needs_rows;
use super::invocation::Invocation;
use super::output::{Claims, Output};
use super::terminal::{say, warn};
use super::{Error, Outcome, args, train};
use crate::report::{
    CALIBRATION_COLUMNS, PRECISION_COLUMNS, calibration_cells, checkup_page, precision_cells,
};
use crate::table::{Cell, Format};

pub(super) fn run(invocation: &Invocation, args: &args::Check) -> Result<Outcome, Error> {
    let mut claims = Claims::default();
    claims.reads(args.from.as_deref(), "the estimator");
    claims.reads(args.on.as_deref(), "the input");
    let page = claims.report(args.report.as_deref())?;
    let engine = invocation.load(args.from.as_deref())?;
    let rows = train::rows_if_any(invocation, args.on.as_deref(), &args.table)?;
    if rows.is_empty() && needs_rows(invocation.spec()) {
        return Err(Error::NothingToCheck);
    }
    if rows.is_empty() && engine.is_trained_on_rows() {
        warn("this estimator was trained on rows of data; `--on DATA` checks it on such rows");
    }
    let checkup = engine.check(&rows, invocation.seed)?;
    checkup.warnings().for_each(warn);
    if let Err(reason) = checkup.calibration {
        say(format_args!("note: calibration is not checked, because {reason}"));
    }
    if let Some(page) = page {
        let facts =
            Vec::from_iter(args.on.iter().map(|path| ("Input", path.display().to_string())));
        let provenance = invocation.provenance(Some(&engine), args.from.as_deref(), facts);
        page.commit_text(&checkup_page(invocation.spec(), &checkup, &provenance))?;
    }

    let answers: Vec<_> = checkup.precision.iter().map(precision_cells).collect();
    let unknowns: Vec<_> = checkup.calibration.iter().flatten().map(calibration_cells).collect();
    let format = args.format.unwrap_or(Output::stdout().usual_format());
    if format == Format::Table {
        Output::print_rows(format, &PRECISION_COLUMNS, &answers)?;
        if !unknowns.is_empty() {
            Output::stdout().commit_text("\n")?;
            Output::print_rows(format, &CALIBRATION_COLUMNS, &unknowns)?;
        }
        return Ok(Outcome::Complete);
    }
    // Programs read one table more easily than two, so the two share their first columns. The two
    // columns on adapted queries stay last.
    let header =
        [&PRECISION_COLUMNS[..7], &CALIBRATION_COLUMNS[2..], &PRECISION_COLUMNS[7..]].concat();
    let widen = |columns: &[&str], cells: &[Cell]| -> Vec<Cell> {
        let place = |name: &str| columns.iter().position(|&column| column == name);
        header.iter().map(|&name| place(name).map_or(Cell::Empty, |at| cells[at].clone())).collect()
    };
    let answers = answers.iter().map(|cells| widen(&PRECISION_COLUMNS, cells));
    let unknowns = unknowns.iter().map(|cells| widen(&CALIBRATION_COLUMNS, cells));
    Output::print_rows(format, &header, &answers.chain(unknowns).collect::<Vec<_>>())?;
    Ok(Outcome::Complete)
}
