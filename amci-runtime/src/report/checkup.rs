//! The figures and the report of `check`.

use super::axis::Scale;
use super::chart::{COLOURS, Chart, FULL_SIZE, GREY, Mark, Series};
use super::page::{Page, Provenance};
use crate::estimator::{Calibration, Checkup, Precision};
use crate::model::Spec;
use crate::table::Cell;
use crate::train::CurvePoint;

const RANK_BINS: usize = 10;

pub(crate) const PRECISION_COLUMNS: [&str; 9] = [
    "subject",
    "queries",
    "samples",
    "median_rel_error",
    "p90_rel_error",
    "flagged_share",
    "gain_over_snis",
    "adaptive_queries",
    "disagreeing_share",
];
pub(crate) const CALIBRATION_COLUMNS: [&str; 4] =
    ["subject", "queries", "calibration_50", "calibration_90"];

pub(crate) fn precision_cells(precision: &Precision) -> Vec<Cell> {
    let Precision { ref answer, samples, queries, errors: [median, high], flagged, gain, .. } =
        *precision;
    let adapted = precision.agreement.queries as f64;
    // With no adapted queries the share is NaN, which makes an empty cell.
    let share = precision.agreement.disagreeing as f64 / adapted;
    cells(answer, &[queries as f64, samples as f64, median, high, flagged, gain, adapted, share])
}

pub(crate) fn calibration_cells(calibration: &Calibration) -> Vec<Cell> {
    let [half, most] = [0.5, 0.9].map(|mass| calibration.coverage(mass));
    cells(calibration.unknown, &[calibration.ranks.len() as f64, half, most])
}

fn cells(subject: &str, figures: &[f64]) -> Vec<Cell> {
    let figures = figures.iter().copied().map(Cell::number);
    [Cell::Text(subject.to_owned())].into_iter().chain(figures).collect()
}

pub(crate) fn checkup_page(spec: &Spec, checkup: &Checkup, provenance: &Provenance) -> String {
    let mut page = Page::new(spec, "a check of the estimator", provenance);
    page.heading("The error to expect");
    page.paragraph(
        "Errors are standard errors, as a share of the answer. An answer is flagged if it is not \
         ok. The gain is how many times more draws self-normalised importance sampling (SNIS) would \
         need for the same error, with the best proposal there is. Some queries were also adapted, \
         and an answer disagrees if it is over six standard errors and 0.1% from that one.",
    );
    page.figures([error_chart(&checkup.precision), training_chart(&checkup.curve)]);
    page.figure_table(&PRECISION_COLUMNS, checkup.precision.iter().map(precision_cells));
    page.heading("Calibration");
    match &checkup.calibration {
        Err(reason) => page.paragraph(&format!("It is not checked, because {reason}.")),
        Ok(unknowns) => {
            page.paragraph(
                "Each simulated unknown is ranked within its estimated posterior. If the posteriors \
                 are right, the ranks are level, and the central 50% and 90% intervals hold those \
                 shares of them.",
            );
            page.figures(unknowns.iter().map(rank_chart));
            page.figure_table(&CALIBRATION_COLUMNS, unknowns.iter().map(calibration_cells));
        }
    }
    page.finish()
}

fn error_chart(precision: &[Precision]) -> Chart {
    let points = precision.iter().map(|it| (it.answer.as_str(), it.samples as f64, it.errors[0]));
    Chart {
        title: "Median error against the number of draws".to_owned(),
        size: FULL_SIZE,
        x: ("draws from each proposal", Scale::Log),
        y: ("relative error", Scale::Log),
        series: Series::lines(Mark::LineAndDots, points),
    }
}

fn training_chart(curve: &[CurvePoint]) -> Chart {
    let points = curve
        .iter()
        .map(|point| (point.stage.as_str(), point.step as f64, point.relative_ess.recip() - 1.0));
    Chart {
        title: "Training curve: lower is better".to_owned(),
        size: FULL_SIZE,
        x: ("step", Scale::Linear),
        y: ("variance of the weights", Scale::Log),
        series: Series::lines(Mark::Line, points),
    }
}

fn rank_chart(Calibration { unknown, ranks }: &Calibration) -> Chart {
    let mut heights = [0.0; RANK_BINS];
    for rank in ranks {
        let bin = ((rank * RANK_BINS as f64) as usize).min(RANK_BINS - 1);
        heights[bin] += RANK_BINS as f64 / ranks.len() as f64;
    }
    let outline = Series::outline(0.0, 1.0 / RANK_BINS as f64, &heights);
    let found = Series::new("", COLOURS[0], Mark::Area, outline);
    let level = Series::new("", GREY, Mark::Dashed, vec![(0.0, 1.0), (1.0, 1.0)]);
    Chart::small(format!("Ranks of {unknown}"), Scale::Linear, vec![found, level])
}
