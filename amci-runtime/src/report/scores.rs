//! The report of `evaluate`.

use super::axis::Scale;
use super::chart::{Chart, FULL_SIZE, GREY, Mark, Series};
use super::page::{Page, Provenance};
use crate::model::Spec;
use crate::table::Cell;

/// How one method did on one target with one number of draws.
#[derive(Clone, Debug)]
pub(crate) struct Score {
    pub target: String,
    pub method: String,
    pub samples: usize,
    pub rows: usize,
    /// The median and the 90th percentile, over the rows, of the relative mean squared error.
    pub median: f64,
    pub high: f64,
    /// The median over the rows of the SNIS bound on `N × ReMSE`.
    pub bound: Option<f64>,
    pub ok_share: f64,
    /// The share of `ok` intervals that hold the truth.
    pub coverage: Option<f64>,
}

impl Score {
    pub const COLUMNS: [&str; 10] = [
        "target",
        "method",
        "samples",
        "rows",
        "median_remse",
        "p90_remse",
        "n_median_remse",
        "n_snis_bound",
        "ok_share",
        "coverage",
    ];

    /// One for each of [`Self::COLUMNS`].
    pub fn cells(&self) -> Vec<Cell> {
        let samples = self.samples as f64;
        let errors = [samples, self.rows as f64, self.median, self.high, samples * self.median];
        let rest = [self.bound, Some(self.ok_share), self.coverage];
        let figures = errors.into_iter().chain(rest.map(|figure| figure.unwrap_or(f64::NAN)));
        let names = [&self.target, &self.method].map(|name| Cell::Text(name.clone()));
        names.into_iter().chain(figures.map(Cell::number)).collect()
    }
}

/// `scores` are for one target, and come in order of method, then draws.
pub(crate) fn score_page(spec: &Spec, scores: &[Score], provenance: &Provenance) -> String {
    let mut page = Page::new(spec, "error against known answers", provenance);
    page.heading("Error against the number of draws");
    page.paragraph(
        "ReMSE is the mean squared error of an answer, divided by the square of the truth. The SNIS \
         bound is the least that self-normalised importance sampling can reach with independent \
         draws from any one proposal.",
    );
    let median = chart(scores, "median over the rows", |score| score.median);
    page.figures([median, chart(scores, "90th percentile", |score| score.high)]);
    page.heading("Figures");
    page.paragraph(
        "The two columns that start with n_ are multiplied by the number of draws. Coverage is the \
         share of ok intervals that hold the truth, and should be near 0.95.",
    );
    page.figure_table(&Score::COLUMNS, scores.iter().map(Score::cells));
    page.finish()
}

fn chart(scores: &[Score], subject: &str, figure: fn(&Score) -> f64) -> Chart {
    let points = scores.iter().map(|it| (it.method.as_str(), it.samples as f64, figure(it)));
    // The bound runs a little past the ends, so that it shows even for a single number of draws.
    let samples = scores.iter().map(|score| score.samples as f64);
    let ends = [0.8 * samples.clone().fold(f64::MAX, f64::min), 1.25 * samples.fold(0.0, f64::max)];
    let bound = scores[0].bound.map(|bound| {
        let points = ends.map(|samples| (samples, bound / samples)).to_vec();
        Series::new("SNIS bound (median)", GREY, Mark::Dashed, points)
    });
    Chart {
        title: format!("{}: {subject}", scores[0].target),
        size: FULL_SIZE,
        x: ("draws from each proposal", Scale::Log),
        y: ("ReMSE", Scale::Log),
        series: Series::lines(Mark::LineAndDots, points).into_iter().chain(bound).collect(),
    }
}
