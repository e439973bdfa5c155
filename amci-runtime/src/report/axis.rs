//! A chart's axis. The plotting crate's own ones stall or mislabel on ranges such as 1e-300 to 1.

use std::ops::Range;

use plotters::coord::ranged1d::{KeyPointHint, NoDefaultFormatting, Ranged, ValueFormatter};

use crate::table::significant;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Scale {
    Linear,
    /// Linear, with ticks on whole numbers only.
    Whole,
    Log,
    /// Linear from zero.
    FromZero,
}

impl Scale {
    /// Logarithmic if the values span decades.
    pub fn of_range(low: f64, high: f64) -> Self {
        if low > 0.0 && high > 100.0 * low { Self::Log } else { Self::Linear }
    }

    /// Where a value lies along the axis. Not finite if it has no place there.
    pub fn position(self, value: f64) -> f64 {
        match self {
            Self::Log => value.log10(),
            _ if value.abs() > 1e300 => f64::NAN,
            _ => value,
        }
    }
}

#[derive(Clone, Debug)]
pub(super) struct Axis {
    scale: Scale,
    positions: Range<f64>,
    /// The distance between ticks.
    step: f64,
}

impl Axis {
    /// An axis that holds all the values, or none if no value has a place on it.
    pub fn around(scale: Scale, values: impl Iterator<Item = f64>, ticks: f64) -> Option<Self> {
        let positions = values.map(|value| scale.position(value)).filter(|at| at.is_finite());
        let (mut low, mut high) = positions
            .map(|at| (at, at))
            .reduce(|(low, high), (at, _)| (low.min(at), high.max(at)))?;
        let size = low.abs().max(high.abs());
        match scale {
            Scale::Log if high - low < 2.0 => (low, high) = (low.floor(), high.floor() + 1.0),
            Scale::Whole => (low, high) = (low - 0.5, high + 0.5),
            Scale::FromZero => (low, high) = (0.0, if size > 1e-300 { size } else { 1.0 }),
            _ if size < 1e-300 => (low, high) = (-1.0, 1.0),
            _ if high - low < 1e-9 * size => (low, high) = (low - 0.1 * size, high + 0.1 * size),
            _ => {}
        }
        let rough = (high - low) / ticks;
        let power = 10_f64.powf(rough.log10().floor());
        let step = [1.0, 2.0, 5.0, 10.0]
            .map(|unit| unit * power)
            .into_iter()
            .find(|&step| step >= rough)?;
        let step = if matches!(scale, Scale::Log | Scale::Whole) { step.max(1.0) } else { step };
        let margin = 0.04 * (high - low);
        let start = if scale == Scale::FromZero { 0.0 } else { low - margin };
        Some(Self { scale, positions: start..high + margin, step })
    }

    /// A value's position, moved onto the axis if it lies beyond an end.
    pub fn clamp(&self, value: f64) -> f64 {
        self.scale.position(value).max(self.positions.start).min(self.positions.end)
    }
}

impl Ranged for Axis {
    type FormatOption = NoDefaultFormatting;
    type ValueType = f64;

    fn map(&self, position: &f64, (start, end): (i32, i32)) -> i32 {
        let share = (position - self.positions.start) / (self.positions.end - self.positions.start);
        start + (share * f64::from(end - start)).round() as i32
    }

    fn key_points<Hint: KeyPointHint>(&self, hint: Hint) -> Vec<f64> {
        let first = (self.positions.start / self.step).ceil();
        let ticks = (0..hint.max_num_points()).map(|tick| (first + tick as f64) * self.step + 0.0);
        ticks.take_while(|&tick| tick <= self.positions.end).collect()
    }

    fn range(&self) -> Range<f64> {
        self.positions.clone()
    }
}

impl ValueFormatter<f64> for Axis {
    fn format_ext(&self, &position: &f64) -> String {
        match self.scale {
            Scale::Log if (-2.0..=4.0).contains(&position) => significant(10_f64.powf(position), 1),
            Scale::Log => format!("1e{position}"),
            _ if position == 0.0 => "0".to_owned(),
            _ => {
                let power = |number: f64| (number.abs().log10() + 1e-9).floor();
                significant(position, (power(position) - power(self.step)) as usize + 1)
            }
        }
    }
}
