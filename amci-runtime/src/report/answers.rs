//! The report of `estimate` and `solve`. It counts every answer, but keeps only the first of each status.

use std::collections::BTreeMap;

use super::axis::Scale;
use super::chart::{COLOURS, Chart, FULL_SIZE, Mark, Series};
use super::curves::Curve;
use super::page::{Entry, Page, Provenance};
use super::pictures::{Picture, add_pictures};
use crate::model::Spec;
use crate::table::{Cell, Tally, printable, rounded_numbers};
use crate::{Answer, Solution, Status};

const LISTED_PER_STATUS: u64 = 300;
const LISTED_COLUMNS: usize = 12;
const CHARTED_TARGETS: usize = 8;
const BINS_PER_DECADE: f64 = 4.0;

#[derive(Default)]
pub(crate) struct AnswerReport {
    tally: Tally,
    listed: Vec<Listed>,
    /// For each subject, how many answers have their relative error in each logarithmic bin.
    errors: BTreeMap<usize, BTreeMap<i32, u64>>,
}

/// One line of the output.
#[derive(Clone)]
pub(crate) struct Line {
    /// The index of the target or unknown among those that were asked for.
    pub subject: usize,
    pub element: usize,
    /// That of a quantile.
    pub level: Option<f64>,
    pub label: String,
    pub solution: Solution,
}

/// A target or an unknown that was asked for.
pub(crate) struct Subject {
    pub title: String,
    pub doc: &'static str,
    pub curves: Vec<Curve>,
}

struct Listed {
    line: u64,
    inputs: Vec<Cell>,
    own: Line,
}

impl Listed {
    fn answer(&self) -> &Answer {
        &self.own.solution.answer
    }
}

impl AnswerReport {
    pub fn add(&mut self, line: u64, cells: &[Cell], own: &Line) {
        let answer = &own.solution.answer;
        self.tally.add(answer.status);
        if self.tally.count(answer.status) <= LISTED_PER_STATUS {
            let shorten = |cell: &Cell| match cell {
                Cell::Json(text) if !text.starts_with(['[', '{']) => {
                    Cell::Json(printable(text, 32))
                }
                _ => Cell::Text(printable(cell.as_str(), 60)),
            };
            let inputs = cells.iter().take(LISTED_COLUMNS).map(shorten).collect();
            self.listed.push(Listed { line, inputs, own: own.clone() });
        }
        let relative =
            answer.std_error.zip(answer.estimate).map(|(error, value)| error / value.abs());
        if let Some(relative) =
            relative.filter(|relative| relative.is_finite() && own.level.is_none())
        {
            let bin = (relative.clamp(1e-16, 1e4).log10() * BINS_PER_DECADE).floor() as i32;
            *self.errors.entry(own.subject).or_default().entry(bin).or_default() += 1;
        }
    }

    /// `names` are those of the input's columns.
    pub fn page(
        &self,
        spec: &Spec,
        (names, subjects): (&[String], &[Subject]),
        pictures: &[Picture],
        provenance: &Provenance,
    ) -> String {
        let mut page = Page::new(spec, "answers", provenance);
        page.heading("Summary");
        page.paragraph(&format!("{}.", self.tally));
        let counts = self.tally.counts().map(|(status, count)| {
            let meaning = Entry::Prose(meaning(status).into());
            vec![Entry::Status(status), Entry::Number(count.to_string()), meaning]
        });
        page.table("summary", ["status", "rows", "meaning"], counts);

        self.list(&mut page, names, false);
        self.list(&mut page, names, true);

        for (index, Subject { title, doc, curves }) in
            subjects.iter().enumerate().take(CHARTED_TARGETS)
        {
            let listed = Vec::from_iter(
                self.listed
                    .iter()
                    .filter(|it| it.own.subject == index && it.answer().estimate.is_some()),
            );
            if !listed.is_empty() || !curves.is_empty() {
                page.heading(title);
                page.paragraph(doc);
                page.figures(
                    curves
                        .iter()
                        .map(Curve::chart)
                        .chain([interval_chart(&listed)])
                        .chain(self.error_chart(index)),
                );
            }
        }
        add_pictures(&mut page, pictures);
        page.finish()
    }

    fn error_chart(&self, target: usize) -> Option<Chart> {
        let bins = self.errors.get(&target)?;
        let (first, last) = (*bins.keys().next()?, *bins.keys().next_back()?);
        let counts: Vec<_> =
            (first..=last).map(|bin| bins.get(&bin).map_or(0.0, |&count| count as f64)).collect();
        let outline =
            Series::outline(f64::from(first) / BINS_PER_DECADE, 1.0 / BINS_PER_DECADE, &counts);
        let points =
            outline.into_iter().map(|(power, count)| (10_f64.powf(power), count)).collect();
        Some(Chart {
            title: "Precision of all the answers".to_owned(),
            size: FULL_SIZE,
            x: ("standard error ÷ estimate", Scale::Log),
            y: ("rows", Scale::FromZero),
            series: vec![Series::new("", COLOURS[0], Mark::Area, points)],
        })
    }

    /// Adds a table of the answers that are `ok`, or else of all the others.
    fn list(&self, page: &mut Page, names: &[String], is_ok: bool) {
        let (heading, class, total) = match is_ok {
            true => ("Answers", "answers", self.tally.count(Status::Ok)),
            false => ("Flagged rows", "flagged", self.tally.total() - self.tally.count(Status::Ok)),
        };
        let belongs = |listed: &&Listed| (listed.answer().status == Status::Ok) == is_ok;
        let listed: Vec<_> = self.listed.iter().filter(belongs).collect();
        if listed.is_empty() {
            return;
        }
        page.heading(heading);
        page.paragraph(
            "The interval bounds the Monte Carlo error at 95%. It is not a posterior interval.",
        );
        if (listed.len() as u64) < total || names.len() > LISTED_COLUMNS {
            page.paragraph(&format!(
                "Shown: {} of {total} rows (at most the first {LISTED_PER_STATUS} of each status) and {} of {} \
                 input columns. The program's output has them all.",
                listed.len(),
                names.len().min(LISTED_COLUMNS),
                names.len()
            ));
        }
        let names: Vec<_> =
            names.iter().take(LISTED_COLUMNS).map(|name| printable(name, 60)).collect();
        let ours = ["line", "status", "target", "estimate", "std_error", "lower", "upper", "note"];
        let rows = listed.iter().map(|Listed { line, inputs, own }| {
            let answer = &own.solution.answer;
            let mut row = vec![Entry::Number(line.to_string()), Entry::Status(answer.status)];
            row.push(Entry::Text(own.label.clone()));
            row.extend(rounded_numbers(answer).map(Entry::Number));
            row.push(Entry::Prose(printable(&answer.note, 500)));
            row.extend(inputs.iter().map(|cell| match cell {
                Cell::Json(number) => Entry::Number(number.clone()),
                _ => Entry::Text(cell.as_str().to_owned()),
            }));
            row
        });
        page.table(class, ours.into_iter().chain(names.iter().map(String::as_str)), rows);
    }
}

/// Each answer with its error bar, or each element's quantiles as one interval.
fn interval_chart(listed: &[&Listed]) -> Chart {
    let estimate = |it: &Listed| it.answer().estimate.unwrap_or(f64::NAN);
    let (low, high) = listed
        .iter()
        .map(|it| estimate(it))
        .fold((f64::MAX, f64::MIN), |(low, high), value| (low.min(value), high.max(value)));
    let width = listed.iter().map(|it| it.own.element + 1).max().unwrap_or(1) as f64;
    let by_element = width > 1.0 && listed.iter().all(|it| it.line == listed[0].line);
    let groups = || {
        listed.chunk_by(|one, other| (one.line, one.own.element) == (other.line, other.own.element))
    };
    let has_spans = groups().any(|group| group.len() > 1 && group[0].own.level.is_some());
    let series = |is_ok: bool, colour| {
        let (mut points, mut intervals) = (Vec::new(), Vec::new());
        for group in groups()
            .filter(|group| group.iter().all(|it| it.answer().status == Status::Ok) == is_ok)
        {
            let (line, element) = (group[0].line as f64, group[0].own.element as f64);
            let x = if by_element { element } else { line + 0.7 * ((element + 0.5) / width - 0.5) };
            let ends = group
                .iter()
                .flat_map(|it| [it.answer().lower, it.answer().upper, it.answer().estimate])
                .flatten();
            let ends =
                ends.fold((f64::MAX, f64::MIN), |(low, high), end| (low.min(end), high.max(end)));
            points.extend(group.iter().map(|it| (x, estimate(it))));
            intervals.extend(group.iter().map(|_| ends));
        }
        Series::new(
            if is_ok { "ok" } else { "unreliable" },
            colour,
            Mark::Intervals(intervals),
            points,
        )
    };
    let title = match has_spans {
        true => "Posterior intervals, with a dot at each quantile",
        false => "The listed answers, with 95% intervals (often smaller than the dot)",
    };
    Chart {
        title: title.to_owned(),
        size: FULL_SIZE,
        x: (if by_element { "element" } else { "line of the input" }, Scale::Whole),
        y: (if has_spans { "quantiles" } else { "estimate" }, Scale::of_range(low, high)),
        series: vec![series(true, COLOURS[0]), series(false, COLOURS[1])],
    }
}

fn meaning(status: Status) -> &'static str {
    match status {
        Status::Ok => "The error bar can be trusted.",
        Status::Unreliable => "There is a number, but the diagnostics do not back its error bar.",
        Status::Impossible => "The data lie outside what the model can produce.",
        Status::Failed => "No number could be computed.",
        Status::Invalid => "The row cannot be read.",
    }
}
