//! The `solve` command.

use super::answers::locate;
use super::invocation::Invocation;
use super::session::Session;
use super::{Error, Outcome, args};
use crate::estimate::{Goal, Inquiry, Problem};
use crate::estimator::Engine;
use crate::report::{Curve, Line, Subject};
use crate::table::{Needs, Row};
use crate::{Answer, Solution, Status};

/// The points of a curve in the report.
const CURVE_POINTS: usize = 33;

pub(super) fn run(invocation: &Invocation, args: &args::Solve) -> Result<Outcome, Error> {
    let (spec, args::Answering { rel_error, report, asking }) =
        (invocation.spec(), &args.answering);
    let (target, element) = invocation.select_one(args.target.as_deref())?;
    let typed = args
        .goal
        .equals
        .as_deref()
        .map(|text| text.trim().parse::<f64>().map_err(|_| text.to_owned()));
    let goal = match &typed {
        Some(level) => Goal::Equals(level.clone().unwrap_or(0.0)),
        None if args.goal.minimise => Goal::Minimum,
        None => Goal::Maximum,
    };
    let problem = Problem::new(spec, (target, element), &args.parameter, goal, args.between)
        .map_err(Error::Conflict)?;
    let (name, parameter) =
        (spec.targets[target].label(element), spec.variables[problem.parameter].name);
    let sampling = &asking.sampling(invocation.seed, *rel_error, 1)?;
    let mut needs =
        Needs { truth: typed.and_then(Result::err), ..Needs::for_targets(spec, [target]) };
    needs.required.retain(|&id| id != problem.parameter);
    if asking.table.set.iter().chain(&asking.table.column).any(|(own, _)| own == parameter) {
        return Err(Error::Conflict(format!(
            "`{parameter}` is searched, so it takes no `--set` or `--column`"
        )));
    }
    let has_column = needs.truth.is_some();
    let (mut session, output, page) =
        Session::open(invocation, asking, needs, report.as_deref(), None)?;
    if let Goal::Equals(level) = goal
        && !has_column
        && !(level > 0.0 && level < 1.0)
        && session.is_event(crate::model::Quantity::Target(target))? == Some(true)
    {
        return Err(Error::Conflict(format!(
            "`{name}` is an event, so the level must be above 0 and below 1; write 0.05 for 5%"
        )));
    }

    let problem_of = |row: &Row| match (row.problem(spec, Some(target)), row.truth) {
        (Some(problem), _) => Err(problem.to_owned()),
        (None, None) if has_column => Err(format!("line {}: its level is missing", row.line)),
        (None, level) => Ok(Problem { goal: level.map_or(goal, Goal::Equals), ..problem }),
    };
    let ask = |inquiry: &mut Inquiry<'_>, row: &Row| {
        let solved = problem_of(row).map(|problem| inquiry.solve(problem));
        let solution = match solved {
            Ok(mut solution) => {
                locate(&mut solution.answer, row);
                solution
            }
            Err(problem) => Solution::none(Answer::empty(Status::Invalid, problem)),
        };
        vec![Line {
            subject: 0,
            element: 0,
            level: None,
            label: format!("{name}.{parameter}"),
            solution,
        }]
    };
    let answered = session.answer((output, page.is_some()), (sampling, 1, true), ask)?;
    if let Some(page) = page {
        let trained = session.way.engine().map(Engine::trained);
        let curve = |(row, line): &(Row, Line)| {
            let problem = problem_of(row).ok()?;
            let points = Inquiry::new(&invocation.program, trained, &row.record, sampling)
                .profile(problem, CURVE_POINTS);
            let level = if let Goal::Equals(level) = problem.goal { Some(level) } else { None };
            Some(Curve {
                title: format!("Line {}: {name} against {parameter}", row.line),
                parameter,
                points,
                level,
                solution: line.solution.clone(),
            })
        };
        let curves =
            invocation.pool.install(|| answered.pictured.iter().filter_map(curve).collect());
        let subject = Subject {
            title: format!("Solutions for {name}.{parameter}"),
            doc: spec.targets[target].doc,
            curves,
        };
        page.commit_text(&answered.report.page(
            spec,
            (session.source.reader.names(), &[subject]),
            &[],
            &session.provenance(),
        ))?;
    }
    Ok(answered.outcome)
}
