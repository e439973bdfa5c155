//! The `estimate` command.

use std::io::{self, IsTerminal};
use std::path::Path;
use std::time::Instant;

use super::batch::Batch;
use super::invocation::{Asked, Invocation};
use super::output::{Claims, Output};
use super::pictures::picture;
use super::terminal::{say, warn};
use super::way::Way;
use super::{Error, Outcome, args};
use crate::estimate::Inquiry;
use crate::estimator::Engine;
use crate::report::AnswerReport;
use crate::table::{AnswerWriter, Format, Needs, Reader, Row, printable};
use crate::{Answer, AnsweredBy, Method, Sampling, Status};

/// How many answers get a picture in the report.
const PICTURES: usize = 3;

pub(super) fn run(invocation: &Invocation, args: &args::Estimate) -> Result<Outcome, Error> {
    let spec = invocation.spec();
    let asked = invocation.select(&args.target)?;
    let sampling = sampling(args, invocation.seed, asked.len())?;
    let needs = Needs::for_targets(spec, asked.iter().map(|asked| asked.target));
    let data = args.data.as_deref().unwrap_or(Path::new("-"));
    let needs_input = args.data.is_some() || !needs.required.is_empty();
    if args.data.is_none() && needs_input && io::stdin().is_terminal() {
        return Err(Error::NoInput);
    }
    let mut claims = Claims::default();
    claims.reads(Some(data), "the input");
    claims.reads(args.from.as_deref(), "the estimator");
    let mut output = match &args.output {
        Some(path) => claims.writes("--output", path, "the answers")?,
        None => Output::stdout(),
    };
    let page = claims.report(args.report.as_deref())?;
    let has_estimator = args.from.is_some() || invocation.embedded.is_some();
    let loaded = has_estimator.then(|| invocation.load(args.from.as_deref())).transpose()?;
    let mut source = needs_input.then(|| invocation.open(data, needs, &args.table)).transpose()?;
    let mut way = match loaded {
        Some(engine) => Way::Estimator(Box::new(engine)),
        None => Way::without_estimator(invocation, args, data)?,
    };

    let elements =
        asked.iter().flat_map(|asked| asked.elements.clone().map(|at| (asked.target, at)));
    let labels: Vec<_> =
        elements.map(|(target, at)| (target, at, spec.targets[target].label(at))).collect();
    let mut names = source.as_ref().map_or(Vec::new(), |source| source.reader.names().to_vec());
    let format = args.format.unwrap_or(output.usual_format());
    let (blame, screen_width) = (output.blame(), output.screen_width());
    let mut writer =
        AnswerWriter::new(output.writer(), format, &names, screen_width).map_err(&blame)?;
    writer.flush(false).map_err(&blame)?;
    let (mut report, mut pictured) = (AnswerReport::default(), Vec::new());
    let mut write = |writer: &mut AnswerWriter<'_>, row: &Row, answers: &[Answer]| {
        for ((target, element, label), answer) in labels.iter().zip(answers) {
            writer.write(&row.cells, label, answer).map_err(&blame)?;
            if page.is_some() {
                report.add(row.line, &row.cells, *target, *element, answer);
                let is_first =
                    asked.iter().any(|it| (it.target, it.elements.start) == (*target, *element));
                if pictured.len() < PICTURES && answer.estimate.is_some() && is_first {
                    pictured.push((row.clone(), (*target, *element), answer.answered_by));
                }
            }
        }
        Ok::<_, Error>(())
    };
    let answer =
        |way: &Way, row: &Row| answer_row(invocation, way.engine(), row, &asked, &sampling);
    if let Some(source) = &mut source {
        let mut deliver = |reader: &Reader<'_>, rows: &[Row], answers: Vec<Vec<Answer>>| {
            if let Some(name) = reader.names().get(names.len()) {
                if !writer.widen(reader.names()) {
                    warn(format_args!(
                        "the key `{}` first came after the header was written, so it is not passed \
                         on; name the file instead of piping it, or use `--format jsonl`",
                        printable(name, 40)
                    ));
                }
                names = reader.names().to_vec();
            }
            rows.iter().zip(&answers).try_for_each(|(row, all)| write(&mut writer, row, all))?;
            writer.flush(!reader.is_ready()).map_err(&blame)
        };
        let mut batch = Batch::new(&invocation.pool, source, "answering", labels.len());
        while let Some(rows) = batch.next_chunk()? {
            let fraction = batch.source.reader.fraction();
            batch.suspend(|| {
                way.reconsider(invocation, (args, data, &sampling), rows.len(), fraction)
            });
            let start = Instant::now();
            batch.work(&rows, |row| answer(&way, row), &mut deliver)?;
            if let Way::Quicker(forecast) = &mut way {
                forecast.add(rows.len(), start.elapsed());
            }
        }
    } else {
        way.reconsider(invocation, (args, data, &sampling), 1, Some(1.0));
        let row = Row::default();
        write(&mut writer, &row, &invocation.pool.install(|| answer(&way, &row)))?;
    }
    let tally = writer.finish().map_err(&blame)?;
    let is_tally_shown = format == Format::Table && !output.is_file();
    let is_worth_saying =
        output.is_file() || tally.count(Status::Ok) < tally.total() || tally.total() == 0;
    output.commit()?;
    if is_worth_saying && !is_tally_shown {
        say(tally);
    }

    if let Some(page) = page {
        let draw = |(row, answer, answered_by): &(Row, _, _)| {
            let engine = way.engine().filter(|_| *answered_by == Some(AnsweredBy::Amortized));
            picture(invocation, (engine, &sampling), row, *answer)
        };
        let pictures: Vec<_> =
            invocation.pool.install(|| pictured.iter().filter_map(draw).collect());
        let mut facts = Vec::from_iter(source.map(|source| ("Input", source.name)));
        facts.push(("Method", args.method.to_string()));
        let provenance = invocation.provenance(way.engine(), args.from.as_deref(), facts);
        page.commit_text(&report.page(spec, &names, &pictures, &provenance))?;
    }
    Ok(if tally.all_have_numbers() { Outcome::Complete } else { Outcome::SomeRowsUnanswered })
}

/// One answer for each asked element. That of an invalid row names its line.
pub(super) fn answer_row(
    invocation: &Invocation,
    engine: Option<&Engine>,
    row: &Row,
    asked: &[Asked],
    sampling: &Sampling,
) -> Vec<Answer> {
    let trained = engine.map(Engine::trained);
    let mut inquiry = Inquiry::new(&invocation.program, trained, &row.record, sampling);
    let answer = |asked: &Asked| {
        if let Some(problem) = row.problem(invocation.spec(), Some(asked.target)) {
            return vec![Answer::empty(Status::Invalid, problem.to_owned()); asked.elements.len()];
        }
        let mut answers = inquiry.answer(asked.target, asked.elements.clone());
        for answer in &mut answers {
            if answer.status == Status::Invalid {
                answer.note = format!("line {}: {}", row.line, answer.note);
            } else if let Some(absence) = &row.absence {
                answer.add_note(absence);
            }
        }
        answers
    };
    asked.iter().flat_map(answer).collect()
}

/// A row's `targets` share its evaluations equally.
fn sampling(args: &args::Estimate, seed: u64, targets: usize) -> Result<Sampling, Error> {
    let mut sampling = Sampling::new().method(args.method).sampler(args.sampler).seed(seed);
    if let Some(evaluations) = args.max_evaluations {
        if evaluations < targets {
            let conflict = format!(
                "`--max-evaluations {evaluations}` leaves none for some of the {targets} targets"
            );
            return Err(Error::Conflict(conflict));
        }
        sampling = sampling.max_evaluations(evaluations / targets);
    }
    if args.method == Method::Adaptive && args.budget.is_given() {
        let conflict =
            "`--method adaptive` needs no training, so it takes no `--seconds` or `--steps`";
        return Err(Error::Conflict(conflict.to_owned()));
    }
    sampling.check().map_err(Error::Conflict)?;
    Ok(match (args.samples, args.rel_error) {
        (Some(samples), _) => sampling.samples(samples),
        (None, Some(share)) => sampling.rel_error(share),
        (None, None) => sampling,
    })
}
