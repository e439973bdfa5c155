//! The `check` command.

use super::help::needs_rows;
use super::invocation::Invocation;
use super::output::{Claims, Output};
use super::terminal::{say, warn};
use super::{Error, Outcome, args, train};
use crate::report::{
    AGREEMENT_COLUMNS, CALIBRATION_COLUMNS, PRECISION_COLUMNS, agreement_cells, answer_cells,
    calibration_cells, checkup_page, precision_cells,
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

    let calibration: Vec<_> = checkup.calibration.iter().flatten().map(calibration_cells).collect();
    let output = Output::stdout();
    let format = args.format.unwrap_or(output.usual_format());
    if format == Format::Table {
        let answers: Vec<_> = checkup.precision.iter().map(answer_cells).collect();
        output.commit_figures(
            format,
            &[&PRECISION_COLUMNS[..], &AGREEMENT_COLUMNS].concat(),
            &answers,
        )?;
        if !calibration.is_empty() {
            Output::stdout().commit_text("\n")?;
            Output::stdout().commit_figures(format, &CALIBRATION_COLUMNS, &calibration)?;
        }
        return Ok(Outcome::Complete);
    }
    // Programs read one table more easily than two, so the two share their first columns.
    let header = [&PRECISION_COLUMNS[..], &CALIBRATION_COLUMNS[2..], &AGREEMENT_COLUMNS].concat();
    let answers = checkup.precision.iter().map(|precision| {
        let mut row = precision_cells(precision);
        row.resize(header.len() - AGREEMENT_COLUMNS.len(), Cell::Empty);
        row.into_iter().chain(agreement_cells(precision)).collect()
    });
    let unknowns = calibration.into_iter().map(|mut row| {
        row.splice(2..2, vec![Cell::Empty; PRECISION_COLUMNS.len() - 2]);
        row.resize(header.len(), Cell::Empty);
        row
    });
    output.commit_figures(format, &header, &answers.chain(unknowns).collect::<Vec<_>>())?;
    Ok(Outcome::Complete)
}
