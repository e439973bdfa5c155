//! The `estimate` command.

use std::io::{self, IsTerminal};
use std::path::Path;

use super::batch::for_each_chunk;
use super::help::needs_rows;
use super::invocation::{Asked, Invocation};
use super::output::{Claims, Output};
use super::terminal::{say, warn};
use super::{Error, Outcome, args, train};
use crate::estimator::Engine;
use crate::model::{Kind, Spec};
use crate::report::{AnswerReport, Marginal, Picture};
use crate::table::{AnswerWriter, Format, Needs, Row, printable};
use crate::train::Settings;
use crate::{Answer, Sampling, Status};

/// How many answers get a picture in the report.
const PICTURES: usize = 3;
const PICTURE_UNKNOWNS: usize = 6;
const PICTURE_DRAWS: usize = 8192;

pub(super) fn run(invocation: &Invocation, args: &args::Estimate) -> Result<Outcome, Error> {
    let spec = invocation.spec();
    let asked = invocation.select(&args.target)?;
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
    let engine = loaded.map_or_else(|| train_first(invocation, args, data), Ok)?;

    let sampling = sampling(args, invocation.seed);
    let work = |row: &Row| -> Vec<_> {
        asked.iter().flat_map(|asked| answer_row(&engine, spec, row, asked, &sampling)).collect()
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
                if pictured.len() < PICTURES && answer.estimate.is_some() && *element == 0 {
                    pictured.push((row.clone(), *target, *element));
                }
            }
        }
        Ok::<_, Error>(())
    };
    match &mut source {
        None => write(&mut writer, &Row::default(), &work(&Row::default()))?,
        Some(source) => {
            for_each_chunk(source, "answering", labels.len(), work, |reader, rows, answers| {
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
                rows.iter()
                    .zip(&answers)
                    .try_for_each(|(row, answers)| write(&mut writer, row, answers))?;
                writer.flush(!reader.is_ready()).map_err(&blame)
            })?
        }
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
        let pictures: Vec<_> = (pictured.iter())
            .filter_map(|(row, target, element)| {
                picture(invocation, &engine, row, *target, *element)
            })
            .collect();
        let mut facts = Vec::from_iter(source.map(|source| ("Input", source.name)));
        facts.push(("Method", args.method.to_string()));
        let provenance = invocation.provenance(&engine, args.from.as_deref(), facts);
        page.commit_text(&report.page(spec, &names, &pictures, &provenance))?;
    }
    Ok(if tally.all_have_numbers() { Outcome::Complete } else { Outcome::SomeRowsUnanswered })
}

/// One answer for each asked element. That of an invalid row names its line.
pub(super) fn answer_row(
    engine: &Engine,
    spec: &Spec,
    row: &Row,
    asked: &Asked,
    sampling: &Sampling,
) -> Vec<Answer> {
    if let Some(problem) = row.problem(spec, Some(asked.target)) {
        return vec![Answer::empty(Status::Invalid, problem.to_owned()); asked.elements.len()];
    }
    let mut answers = engine.answer(&row.record, asked.target, asked.elements.clone(), sampling);
    for answer in &mut answers {
        if answer.status == Status::Invalid {
            answer.note = format!("line {}: {}", row.line, answer.note);
        } else if let Some(absence) = &row.absence {
            answer.add_note(absence);
        }
    }
    answers
}

fn sampling(args: &args::Estimate, seed: u64) -> Sampling {
    let sampling = Sampling::new().method(args.method).sampler(args.sampler).seed(seed);
    match (args.samples, args.rel_error) {
        (Some(samples), _) => sampling.samples(samples),
        (None, Some(share)) => sampling.rel_error(share),
        (None, None) => sampling,
    }
}

fn train_first(
    invocation: &Invocation,
    args: &args::Estimate,
    data: &Path,
) -> Result<Engine, Error> {
    say("no `--from`, so training first, in memory; `train --out FILE` would keep the result");
    let rows = match needs_rows(invocation.spec()) && data.is_file() {
        true => train::read_rows(invocation, data, &args.table)?,
        false => Vec::new(),
    };
    train::train(invocation, &args.budget, Settings { rows, ..Settings::default() })
}

fn picture(
    invocation: &Invocation,
    engine: &Engine,
    row: &Row,
    target: usize,
    element: usize,
) -> Option<Picture> {
    let (program, spec) = (&invocation.program, invocation.spec());
    let posterior = engine.draws(&row.record, PICTURE_DRAWS, invocation.seed).ok()?;
    let aimed =
        engine.aimed_draws(&row.record, (target, element), PICTURE_DRAWS, invocation.seed).ok()?;
    let query = program.complete(&row.record, None).ok()?;
    let lengths = (program.lengths)(&query);
    let marginal = |(id, index): (usize, usize)| {
        let variable = &spec.variables[id];
        let unweighted =
            aimed.iter().flat_map(|draws| draws.marginal(id, index)).map(|(value, _)| (value, 1.0));
        Marginal {
            name: variable.label(&variable.shape(&lengths), index),
            is_discrete: variable.kind != Kind::Real,
            posterior: posterior.marginal(id, index).collect(),
            proposal: unweighted.collect(),
        }
    };
    let numbers = program.unknown_numbers(&query).into_iter().take(PICTURE_UNKNOWNS);
    let title = format!("Line {}: {}", row.line, spec.targets[target].label(element));
    Some(Picture { title, marginals: numbers.map(marginal).collect() })
}
