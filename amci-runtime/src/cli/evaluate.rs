//! The `evaluate` command.

use super::batch::Batch;
use super::estimate::lines;
use super::invocation::{Invocation, Skipped};
use super::output::{Claims, Output};
use super::terminal::warn;
use super::{Error, Outcome, args};
use crate::estimate::Inquiry;
use crate::estimator::Engine;
use crate::math::mix_seed;
use crate::model::{Quantity, Selection};
use crate::report::{Score, score_page};
use crate::table::{Needs, Row};
use crate::{Method, Sampling, Status};

/// A method and a number of draws.
type Setting = (Method, usize);

/// What one setting has done, on one row or on many.
#[derive(Clone, Default)]
struct Trials {
    /// Each row's relative mean squared error. It is infinite if a repeat gave no number.
    errors: Vec<f64>,
    ok: u64,
    covered: u64,
    /// The note of the first answer that had no number.
    failure: Option<String>,
}

struct Evaluation<'a> {
    invocation: &'a Invocation,
    args: &'a args::Evaluate,
    engine: &'a Engine,
    /// A target and its element.
    asked: (usize, usize),
    settings: &'a [Setting],
}

pub(super) fn run(invocation: &Invocation, args: &args::Evaluate) -> Result<Outcome, Error> {
    let asked = invocation.select_one(args.target.as_deref())?;
    let mut claims = Claims::default();
    claims.reads(Some(&args.data), "the input");
    claims.reads(args.from.as_deref(), "the estimator");
    let page = claims.report(args.report.as_deref())?;
    let engine = invocation.load(args.from.as_deref())?;
    let needs = Needs::for_targets(invocation.spec(), [asked.0]);
    let needs = Needs { truth: Some(args.truth.clone()), ..needs };
    let mut source = invocation.open(&args.data, needs, &args.table)?;

    let settings = settings(args);
    let evaluation = Evaluation { invocation, args, engine: &engine, asked, settings: &settings };
    let mut totals = vec![Trials::default(); settings.len()];
    let (mut bounds, mut skipped) = (Vec::new(), Skipped::default());
    let mut batch = Batch::new(&invocation.pool, &mut source, "evaluating", settings.len());
    while let Some(rows) = batch.next_chunk()? {
        let work = |row: &Row| evaluation.try_row(row);
        batch.work(&rows, work, |_, _, results| {
            for result in results {
                match result {
                    Ok((trials, bound)) => {
                        totals.iter_mut().zip(trials).for_each(|(total, trials)| total.add(trials));
                        bounds.extend(bound);
                    }
                    Err(problem) => skipped.add(&problem),
                }
            }
            Ok(())
        })?;
    }
    drop(batch);
    skipped.summarise();
    if totals[0].errors.is_empty() {
        return Err(Error::NoRows { name: source.name });
    }
    let mut failures: Vec<_> = settings
        .iter()
        .zip(&totals)
        .filter_map(|((method, _), total)| Some((method, total.failure.clone()?)))
        .collect();
    failures.dedup_by_key(|(method, _)| **method);
    for (method, failure) in &failures {
        warn(format_args!(
            "`{method}` gave no number, which counts as an infinite error, on {failure}"
        ));
    }

    let bound = (!bounds.is_empty()).then(|| quantile(&mut bounds, 0.5));
    let scores: Vec<_> = settings
        .iter()
        .zip(totals)
        .map(|(&setting, total)| evaluation.score(setting, total, bound))
        .collect();
    if let Some(page) = page {
        let facts = vec![
            ("Input", source.name),
            ("Truth", args.truth.clone()),
            ("Repeats", args.repeats.to_string()),
        ];
        let provenance = invocation.provenance(Some(&engine), args.from.as_deref(), facts);
        page.commit_text(&score_page(invocation.spec(), &scores, &provenance))?;
    }
    let format = args.format.unwrap_or(Output::stdout().usual_format());
    let rows: Vec<_> = scores.iter().map(Score::cells).collect();
    Output::print_rows(format, &Score::COLUMNS, &rows)?;
    let is_complete = skipped.0 == 0 && failures.is_empty();
    Ok(if is_complete { Outcome::Complete } else { Outcome::SomeRowsUnanswered })
}

/// Each method once, with each number of draws in rising order.
fn settings(args: &args::Evaluate) -> Vec<Setting> {
    let samples = std::collections::BTreeSet::from_iter(args.samples.iter().copied());
    let methods =
        args.method.iter().enumerate().filter(|(at, method)| !args.method[..*at].contains(method));
    methods.flat_map(|(_, &method)| samples.iter().map(move |&samples| (method, samples))).collect()
}

impl Evaluation<'_> {
    /// A row's trials under each setting, and its SNIS bound. The error says why it cannot be used.
    fn try_row(&self, row: &Row) -> Result<(Vec<Trials>, Option<f64>), String> {
        let (target, element) = self.asked;
        if let Some(problem) = row.problem(self.invocation.spec(), Some(target)) {
            return Err(problem.to_owned());
        }
        let at_line = |problem| format!("line {}: {problem}", row.line);
        self.invocation.program.complete(&row.record, Some(target)).map_err(at_line)?;
        let truth = match row.truth {
            None => return Err(at_line("its truth is missing".into())),
            Some(0.0) => return Err(at_line("its truth is 0, so it has no relative error".into())),
            Some(truth) => truth,
        };
        let trials =
            self.settings.iter().map(|&setting| self.repeat(row, truth, setting)).collect();
        let bound = self.engine.snis_bound(&row.record, target, element, self.invocation.seed);
        Ok((trials, bound))
    }

    fn repeat(&self, row: &Row, truth: f64, (method, samples): Setting) -> Trials {
        let sampling = Sampling::new().method(method).samples(samples).sampler(self.args.sampler);
        let ((target, element), program) = (self.asked, &self.invocation.program);
        let subscripts = Vec::from_iter(program.spec.targets[target].len.map(|_| element));
        let selection = &Selection { quantity: Quantity::Target(target), subscripts };
        let holds_truth = |(lower, upper): (f64, f64)| lower <= truth && truth <= upper;
        let mut trials = Trials::default();
        let mut squares = 0.0;
        for repeat in 0..self.args.repeats {
            let sampling = sampling.clone().seed(mix_seed(self.invocation.seed, repeat.into()));
            let inquiry =
                &mut Inquiry::new(program, Some(self.engine.trained()), &row.record, &sampling);
            for answer in lines(program, inquiry, row, (0, selection), &[])
                .into_iter()
                .map(|it| it.solution.answer)
            {
                let error = answer.estimate.map_or(f64::INFINITY, |value| (value - truth) / truth);
                squares += error.powi(2);
                if answer.status == Status::Ok {
                    trials.ok += 1;
                    let interval = answer.lower.zip(answer.upper);
                    trials.covered += u64::from(interval.is_some_and(holds_truth));
                } else if answer.estimate.is_none() && trials.failure.is_none() {
                    trials.failure = Some(format!("line {}: {}", row.line, answer.note));
                }
            }
        }
        Trials { errors: vec![squares / f64::from(self.args.repeats)], ..trials }
    }

    fn score(&self, (method, samples): Setting, mut total: Trials, bound: Option<f64>) -> Score {
        let rows = total.errors.len();
        Score {
            target: self.invocation.spec().targets[self.asked.0].label(self.asked.1),
            method: method.to_string(),
            samples,
            rows,
            median: quantile(&mut total.errors, 0.5),
            high: quantile(&mut total.errors, 0.9),
            bound,
            ok_share: total.ok as f64 / (rows as f64 * f64::from(self.args.repeats)),
            coverage: (total.ok > 0).then(|| total.covered as f64 / total.ok as f64),
        }
    }
}

impl Trials {
    fn add(&mut self, other: Self) {
        self.errors.extend(other.errors);
        self.ok += other.ok;
        self.covered += other.covered;
        self.failure = self.failure.take().or(other.failure);
    }
}

/// Interpolates between neighbours, as NumPy and R do. `values` must not be empty.
fn quantile(values: &mut [f64], share: f64) -> f64 {
    values.sort_unstable_by(f64::total_cmp);
    let place = share * (values.len() - 1) as f64;
    let (below, above) = (values[place.floor() as usize], values[place.ceil() as usize]);
    if below == above { below } else { below + place.fract() * (above - below) }
}
