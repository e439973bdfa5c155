//! Charts, drawn as inline SVG.

use plotters::prelude::*;

use super::axis::{Axis, Scale};

/// Okabe and Ito's colours, which readers with colour blindness can tell apart.
pub(super) const COLOURS: [RGBColor; 7] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(86, 180, 233),
    RGBColor(0, 0, 0),
];
pub(super) const GREY: RGBColor = RGBColor(110, 119, 129);
pub(super) const FULL_SIZE: (u32, u32) = (580, 330);
const SMALL_SIZE: (u32, u32) = (380, 220);

pub(super) struct Chart {
    pub title: String,
    pub size: (u32, u32),
    pub x: (&'static str, Scale),
    pub y: (&'static str, Scale),
    pub series: Vec<Series>,
}

pub(super) struct Series {
    /// Its entry in the legend, unless empty.
    pub name: String,
    pub colour: RGBColor,
    pub mark: Mark,
    pub points: Vec<(f64, f64)>,
}

#[derive(Clone)]
pub(super) enum Mark {
    Line,
    /// A solid line with a dot on each point.
    LineAndDots,
    Dashed,
    /// The area between a line and zero.
    Area,
    /// The area inside an outline.
    Band,
    /// A large circle round each point.
    Ring,
    /// A dot on each point, with a bar between these two heights.
    Intervals(Vec<(f64, f64)>),
}

impl Series {
    pub fn new(name: &str, colour: RGBColor, mark: Mark, points: Vec<(f64, f64)>) -> Self {
        Self { name: name.to_owned(), colour, mark, points }
    }

    /// A line in the next colour for each run of points that have the same name.
    pub fn lines<'a>(mark: Mark, points: impl Iterator<Item = (&'a str, f64, f64)>) -> Vec<Self> {
        let points: Vec<_> = points.collect();
        let runs = points.chunk_by(|one, other| one.0 == other.0);
        let lines = runs.zip(COLOURS.into_iter().cycle()).map(|(run, colour)| {
            Self::new(run[0].0, colour, mark.clone(), run.iter().map(|&(_, x, y)| (x, y)).collect())
        });
        lines.collect()
    }

    /// The outline of a histogram whose bins of one `width` begin at `start`.
    pub fn outline(start: f64, width: f64, heights: &[f64]) -> Vec<(f64, f64)> {
        let edge = |bin: usize| start + bin as f64 * width;
        let tops = (heights.iter().enumerate())
            .flat_map(|(bin, &height)| [(edge(bin), height), (edge(bin + 1), height)]);
        [(start, 0.0)].into_iter().chain(tops).chain([(edge(heights.len()), 0.0)]).collect()
    }

    fn intervals(&self) -> &[(f64, f64)] {
        if let Mark::Intervals(intervals) = &self.mark { intervals } else { &[] }
    }
}

impl Chart {
    /// A small chart of histograms, whose axes have no titles.
    pub fn small(title: String, x: Scale, series: Vec<Series>) -> Self {
        Self { title, size: SMALL_SIZE, x: ("", x), y: ("", Scale::FromZero), series }
    }

    /// Each named series, with its CSS colour and whether it is dashed.
    pub fn legend(&self) -> impl Iterator<Item = (&str, String, bool)> {
        let named = self.series.iter().filter(|series| !series.name.is_empty());
        named.filter(|series| !series.points.is_empty()).map(|series| {
            let RGBColor(red, green, blue) = series.colour;
            let is_dashed = matches!(series.mark, Mark::Dashed);
            (series.name.as_str(), format!("rgb({red},{green},{blue})"), is_dashed)
        })
    }

    /// `None` if no point has a place on the axes.
    pub fn svg(&self) -> Option<String> {
        let points = || self.series.iter().flat_map(|series| &series.points);
        let ends = self.series.iter().flat_map(Series::intervals).flat_map(|ends| [ends.0, ends.1]);
        let (width, height) = (f64::from(self.size.0), f64::from(self.size.1));
        let x = Axis::around(self.x.1, points().map(|point| point.0), width / 65.0)?;
        let y = Axis::around(self.y.1, points().map(|point| point.1).chain(ends), height / 40.0)?;
        let mut svg = String::new();
        self.draw(&x, &y, &mut svg).ok()?;
        Some(svg.replacen("<svg ", "<svg role=\"img\" ", 1))
    }

    fn draw(&self, x: &Axis, y: &Axis, svg: &mut String) -> Result<(), Box<dyn std::error::Error>> {
        let area = SVGBackend::with_string(svg, self.size).into_drawing_area();
        let has_y_axis = !self.y.0.is_empty();
        let mut chart = (ChartBuilder::on(&area).margin(8).margin_right(24))
            .x_label_area_size(if self.x.0.is_empty() { 22 } else { 42 })
            .y_label_area_size(if has_y_axis { 72 } else { 0 })
            .build_cartesian_2d(x.clone(), y.clone())?;
        (chart.configure_mesh().max_light_lines(0).x_labels(16).y_labels(16))
            .bold_line_style(RGBColor(232, 235, 239))
            .axis_style(GREY)
            .label_style(("sans-serif", 15))
            .x_desc(self.x.0)
            .y_desc(self.y.0)
            .draw()?;
        for series in &self.series {
            let place = |&(x, y): &(f64, f64)| (self.x.1.position(x), self.y.1.position(y));
            let points = series.points.iter().map(place);
            let points = points.filter(|(x, y)| x.is_finite() && y.is_finite());
            let (colour, stroke) = (series.colour, series.colour.stroke_width(2));
            match &series.mark {
                Mark::Line => chart.draw_series(LineSeries::new(points, stroke))?,
                Mark::LineAndDots => {
                    chart.draw_series(LineSeries::new(points, stroke.filled()).point_size(3))?
                }
                Mark::Dashed => chart.draw_series(DashedLineSeries::new(points, 6, 5, stroke))?,
                Mark::Area => chart.draw_series(
                    AreaSeries::new(points, 0.0, colour.mix(0.3)).border_style(colour),
                )?,
                Mark::Band => {
                    chart.draw_series([Polygon::new(Vec::from_iter(points), colour.mix(0.3))])?
                }
                Mark::Ring => {
                    chart.draw_series(points.map(|point| Circle::new(point, 6, stroke)))?
                }
                Mark::Intervals(intervals) => {
                    let bars = series.points.iter().zip(intervals).map(|(point, ends)| {
                        [ends.0, ends.1].map(|end| (x.clamp(point.0), y.clamp(end)))
                    });
                    chart.draw_series(bars.map(|bar| PathElement::new(bar, colour)))?;
                    chart.draw_series(points.map(|point| Circle::new(point, 3, colour.filled())))?
                }
            };
        }
        Ok(area.present()?)
    }
}
