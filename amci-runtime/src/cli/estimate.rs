//! The `estimate` command.

use super::answers::locate;
use super::invocation::Invocation;
use super::pictures::picture;
use super::session::Session;
use super::{Error, Outcome, args};
use crate::estimate::Inquiry;
use crate::model::{Program, Quantity, Record, Selection};
use crate::report::{Line, Subject};
use crate::table::{Needs, Row};
use crate::{Answer, AnsweredBy, Solution, Status};

pub(super) fn run(invocation: &Invocation, args: &args::Estimate) -> Result<Outcome, Error> {
    let (program, spec, levels) = (&invocation.program, invocation.spec(), &args.quantile);
    let args::Answering { rel_error, report, asking } = &args.answering;
    let mut selections = invocation.select(&args.target, true)?;
    let is_real = |it: &Selection| it.quantity.is_event(program, None) != Some(true);
    if args.target.is_empty() && !levels.is_empty() && selections.iter().any(is_real) {
        selections.retain(is_real);
    }
    let sampling = &asking.sampling(invocation.seed, *rel_error, selections.len())?;
    let needs = Needs::for_targets(spec, selections.iter().filter_map(|it| it.quantity.target()));
    let (mut session, output, page) =
        Session::open(invocation, asking, needs, report.as_deref(), None)?;
    for Selection { quantity, .. } in selections.iter().filter(|_| !levels.is_empty()) {
        sampling.check_for("quantiles").map_err(Error::Conflict)?;
        if session.is_event(*quantity)? == Some(true) {
            let real = invocation
                .quantities(true)
                .filter(|it| it != quantity && it.is_event(program, None) != Some(true));
            let (name, choices) = (quantity.name(spec), spec.list(real));
            return Err(Error::Conflict(format!(
                "`{name}` is true or false, so it has no quantiles; `--target` can be {choices}"
            )));
        }
    }

    let size = |it: &Selection| it.elements(program, &Record::default()).map_or(1, |it| it.0.len());
    let lines_per_row = selections.iter().map(size).sum::<usize>() * levels.len().max(1);
    let ask = |inquiry: &mut Inquiry<'_>, row: &Row| {
        selections
            .iter()
            .enumerate()
            .flat_map(|selection| lines(program, inquiry, row, selection, levels))
            .collect()
    };
    let answered =
        session.answer((output, page.is_some()), (sampling, lines_per_row, false), ask)?;
    if let Some(page) = page {
        let draw = |(row, line): &(Row, Line)| {
            let engine = session
                .way
                .engine()
                .filter(|_| line.solution.answer.answered_by == Some(AnsweredBy::Amortized));
            let target =
                selections[line.subject].quantity.target().filter(|_| levels.is_empty())?;
            picture(invocation, (engine, sampling), row, (target, line.element))
        };
        let pictures: Vec<_> =
            invocation.pool.install(|| answered.pictured.iter().filter_map(draw).collect());
        let subject = |it: &Selection| match it.quantity {
            Quantity::Target(target) => Subject {
                title: format!("Target {}", it.name(spec)),
                doc: spec.targets[target].doc,
                curves: Vec::new(),
            },
            Quantity::Unknown(id) => Subject {
                title: format!("Unknown {}", it.name(spec)),
                doc: spec.variables[id].doc,
                curves: Vec::new(),
            },
        };
        let (subjects, names) =
            (Vec::from_iter(selections.iter().map(subject)), session.source.reader.names());
        page.commit_text(&answered.report.page(
            spec,
            (names, &subjects),
            &pictures,
            &session.provenance(),
        ))?;
    }
    Ok(answered.outcome)
}

/// One line for each element of a selection, and for each of `levels` if there are any.
pub(super) fn lines(
    program: &Program,
    inquiry: &mut Inquiry<'_>,
    row: &Row,
    (subject, selection): (usize, &Selection),
    levels: &[(String, f64)],
) -> Vec<Line> {
    let (quantity, per_element) = (selection.quantity, levels.len().max(1));
    let (found, problem) =
        (selection.elements(program, &row.record), row.problem(&program.spec, quantity.target()));
    let problem = problem
        .map(str::to_owned)
        .or_else(|| found.as_ref().err().map(|it| format!("line {}: {it}", row.line)));
    let (elements, labels) = found.unwrap_or_else(|_| (0..1, vec![selection.name(&program.spec)]));
    let mut answers = match &problem {
        Some(problem) => {
            vec![Answer::empty(Status::Invalid, problem.clone()); labels.len() * per_element]
        }
        None if levels.is_empty() => inquiry.means(quantity, elements.clone()),
        None => inquiry.quantiles(
            quantity,
            elements.clone(),
            &Vec::from_iter(levels.iter().map(|it| it.1)),
        ),
    };
    answers.iter_mut().filter(|_| problem.is_none()).for_each(|answer| locate(answer, row));
    let line = |(index, answer): (usize, Answer)| {
        let (place, level) = (index / per_element, levels.get(index % per_element));
        let label = level.map_or_else(
            || labels[place].clone(),
            |(typed, _)| format!("{}@{typed}", labels[place]),
        );
        Line {
            subject,
            element: elements.start + place,
            level: level.map(|it| it.1),
            label,
            solution: Solution::none(answer),
        }
    };
    answers.into_iter().enumerate().map(line).collect()
}
