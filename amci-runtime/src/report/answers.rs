//! The report of `estimate`. It counts every answer, but keeps only the first of each status.

use std::collections::BTreeMap;

use super::axis::Scale;
use super::chart::{COLOURS, Chart, FULL_SIZE, Mark, Series};
use super::page::{Entry, Page, Provenance};
use super::pictures::{Picture, add_pictures};
use crate::model::Spec;
use crate::table::{Cell, Tally, printable, rounded_numbers};
use crate::{Answer, Status};

const LISTED_PER_STATUS: u64 = 300;
const LISTED_COLUMNS: usize = 12;
const CHARTED_TARGETS: usize = 8;
const BINS_PER_DECADE: f64 = 4.0;

#[derive(Default)]
pub(crate) struct AnswerReport {
    tally: Tally,
    listed: Vec<Listed>,
    /// For each target, how many answers have their relative error in each logarithmic bin.
    errors: BTreeMap<usize, BTreeMap<i32, u64>>,
}

struct Listed {
    line: u64,
    inputs: Vec<Cell>,
    target: usize,
    element: usize,
    answer: Answer,
}

impl AnswerReport {
    pub fn add(
        &mut self,
        line: u64,
        cells: &[Cell],
        target: usize,
        element: usize,
        answer: &Answer,
    ) {
        self.tally.add(answer.status);
        if self.tally.count(answer.status) <= LISTED_PER_STATUS {
            let shorten = |cell: &Cell| match cell {
                Cell::Json(text) if !text.starts_with(['[', '{']) => {
                    Cell::Json(printable(text, 32))
                }
                _ => Cell::Text(printable(cell.as_str(), 60)),
            };
            let inputs = cells.iter().take(LISTED_COLUMNS).map(shorten).collect();
            self.listed.push(Listed { line, inputs, target, element, answer: answer.clone() });
        }
        let relative =
            answer.std_error.zip(answer.estimate).map(|(error, value)| error / value.abs());
        if let Some(relative) = relative.filter(|relative| relative.is_finite()) {
            let bin = (relative.clamp(1e-16, 1e4).log10() * BINS_PER_DECADE).floor() as i32;
            *self.errors.entry(target).or_default().entry(bin).or_default() += 1;
        }
    }

    /// `names` are those of the input's columns.
    pub fn page(
        &self,
        spec: &Spec,
        names: &[String],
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

        self.list(&mut page, spec, names, false);
        self.list(&mut page, spec, names, true);

        let has_number = |target: &usize| {
            self.listed
                .iter()
                .any(|listed| listed.target == *target && listed.answer.estimate.is_some())
        };
        for target in (0..spec.targets.len()).filter(has_number).take(CHARTED_TARGETS) {
            page.heading(&format!("Target {}", spec.targets[target].name));
            page.paragraph(spec.targets[target].doc);
            page.figures(
                [self.interval_chart(spec, target)].into_iter().chain(self.error_chart(target)),
            );
        }
        add_pictures(&mut page, pictures);
        page.finish()
    }

    fn interval_chart(&self, spec: &Spec, target: usize) -> Chart {
        let listed = || self.listed.iter().filter(move |listed| listed.target == target);
        let estimates = listed().filter_map(|listed| listed.answer.estimate);
        let (low, high) = estimates
            .fold((f64::MAX, f64::MIN), |(low, high), value| (low.min(value), high.max(value)));
        let width = spec.targets[target].width() as f64;
        let is_one_query =
            listed().map(|listed| listed.line).min() == listed().map(|listed| listed.line).max();
        let by_element = is_one_query && width > 1.0;
        let place = |Listed { line, element, answer, .. }: &Listed| {
            let estimate = answer.estimate?;
            let offset = 0.7 * ((*element as f64 + 0.5) / width - 0.5);
            let x = if by_element { *element as f64 } else { *line as f64 + offset };
            let ends = (answer.lower.unwrap_or(estimate), answer.upper.unwrap_or(estimate));
            Some(((x, estimate), ends))
        };
        let series = |status: Status, colour| {
            let answers = listed().filter(|listed| listed.answer.status == status);
            let (points, intervals) = answers.filter_map(place).unzip();
            Series::new(&status.to_string(), colour, Mark::Intervals(intervals), points)
        };
        let spans_decades = low > 0.0 && high > 100.0 * low;
        Chart {
            title: "The listed answers, with 95% intervals (often smaller than the dot)".to_owned(),
            size: FULL_SIZE,
            x: (if by_element { "element" } else { "line of the input" }, Scale::Whole),
            y: ("estimate", if spans_decades { Scale::Log } else { Scale::Linear }),
            series: vec![series(Status::Ok, COLOURS[0]), series(Status::Unreliable, COLOURS[1])],
        }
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
    fn list(&self, page: &mut Page, spec: &Spec, names: &[String], is_ok: bool) {
        let (heading, class, total) = match is_ok {
            true => ("Answers", "answers", self.tally.count(Status::Ok)),
            false => ("Flagged rows", "flagged", self.tally.total() - self.tally.count(Status::Ok)),
        };
        let belongs = |listed: &&Listed| (listed.answer.status == Status::Ok) == is_ok;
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
        let rows = listed.iter().map(|Listed { line, inputs, target, element, answer }| {
            let mut row = vec![Entry::Number(line.to_string()), Entry::Status(answer.status)];
            row.push(Entry::Text(spec.targets[*target].label(*element)));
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

fn meaning(status: Status) -> &'static str {
    match status {
        Status::Ok => "The error bar can be trusted.",
        Status::Unreliable => "There is a number, but the diagnostics do not back its error bar.",
        Status::Impossible => "The data lie outside what the model can produce.",
        Status::Failed => "No number could be computed.",
        Status::Invalid => "The row cannot be read.",
    }
}
