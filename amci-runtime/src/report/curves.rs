//! An expectation against the parameter that `solve` searched.

use super::axis::Scale;
use super::chart::{COLOURS, Chart, FULL_SIZE, GREY, Mark, Series};
use crate::{Answer, Solution};

/// A tail is shown down to this share of the level. The rest would flatten the part that matters.
const DEPTH: f64 = 1e-8;

pub(crate) struct Curve {
    pub title: String,
    pub parameter: &'static str,
    pub points: Vec<(f64, Answer)>,
    /// The level that was to be met.
    pub level: Option<f64>,
    pub solution: Solution,
}

impl Curve {
    pub(super) fn chart(&self) -> Chart {
        let mut line =
            Vec::from_iter(self.points.iter().filter_map(|(at, it)| Some((*at, it.estimate?))));
        let ends = self.points.first().into_iter().chain(self.points.last()).map(|it| it.0);
        let level = Vec::from_iter(ends.filter_map(|at| Some((at, self.level?))));
        let floor = self
            .level
            .filter(|&level| level > 0.0 && line.iter().all(|it| it.1 >= 0.0))
            .map(|level| DEPTH * level);
        let floor = floor.filter(|&floor| line.iter().any(|it| it.1 > floor)).unwrap_or(f64::MIN);
        line.retain(|it| it.1 > floor);
        let (low, high) = line
            .iter()
            .chain(&level)
            .fold((f64::MAX, f64::MIN), |(low, high), it| (low.min(it.1), high.max(it.1)));
        let side = |end: fn(&Answer) -> Option<f64>| {
            let shown = self.points.iter().filter(move |it| it.1.estimate > Some(floor));
            shown.filter_map(move |(at, it)| Some((*at, end(it).or(it.estimate)?.max(floor))))
        };
        let band = side(|it| it.lower).chain(side(|it| it.upper).rev()).collect();
        let Solution { answer, expectation } = &self.solution;
        let solution = Vec::from_iter(answer.estimate.zip(*expectation));
        Chart {
            title: format!("{}, with its 95% band (often thinner than the line)", self.title),
            size: FULL_SIZE,
            x: (self.parameter, Scale::Linear),
            y: ("expectation", Scale::of_range(low, high)),
            series: vec![
                Series::new("", COLOURS[0], Mark::Band, band),
                Series::new("expectation", COLOURS[0], Mark::Line, line),
                Series::new("level", GREY, Mark::Dashed, level),
                Series::new("solution", COLOURS[1], Mark::Ring, solution),
            ],
        }
    }
}
