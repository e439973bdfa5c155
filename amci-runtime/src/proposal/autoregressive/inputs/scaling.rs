//! What is usual for each variable, so that networks see numbers near 1 in any units.

use crate::math::{quantile, sorted};
use crate::model::{Record, Role, Spec, Variable, fixed_size};
use crate::proposal::Coordinates;

/// The most numbers of one variable that get a scale each.
const MAX_SLOTS: usize = 256;

/// One scale for each variable, by id.
#[derive(Clone, Debug)]
pub(crate) struct Scaling(pub Vec<Scale>);

#[derive(Clone, Debug)]
pub(crate) struct Scale {
    /// Number `i` uses slot `i` modulo their count.
    pub slots: Vec<Slot>,
    /// Whether the values are skewed or heavy-tailed enough to need a logarithmic feature too.
    pub compressed: bool,
    /// Whether training saw missing values.
    pub gaps: bool,
    /// Whether some conditional sums it up, which says more than its numbers would one by one.
    pub is_summarised: bool,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Slot {
    /// Of an input's value, or of an unknown's coordinate.
    pub linear: Standard,
    /// The logarithmic feature is `asinh` of the value in these units, standardised by `logarithmic`.
    pub knee: Standard,
    pub logarithmic: Standard,
    /// The smallest and largest values seen.
    pub range: [f64; 2],
}

/// A centre and a spread.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Standard {
    pub centre: f64,
    pub spread: f64,
}

impl Scaling {
    /// From typical queries, and the typical `coordinates` of each unknown.
    pub fn fit(spec: &Spec, queries: &[&Record], coordinates: &Coordinates) -> Self {
        let scale = |(id, variable): (usize, &Variable)| {
            let numbers: Vec<(usize, f64)> = if variable.role == Role::Unknown {
                coordinates.numbers(id).to_vec()
            } else {
                // Long arrays have plenty of numbers in far fewer queries.
                let size = queries.iter().map(|query| query.numbers(id).len()).max().unwrap_or(0);
                let enough = queries
                    .iter()
                    .filter(|query| query.has(id))
                    .take(256 + 1_000_000 / size.max(1));
                enough.flat_map(|query| query.numbers(id).iter().copied().enumerate()).collect()
            };
            Scale::fit(variable, &numbers)
        };
        Self(spec.variables.iter().enumerate().map(scale).collect())
    }

    pub fn of(&self, variable: usize) -> &Scale {
        &self.0[variable]
    }

    /// Whether a scaling read from a file can be used with `spec`.
    pub fn fits(&self, spec: &Spec) -> bool {
        let is_sound = |scale: &Scale| {
            let standards = |slot: &Slot| [slot.linear, slot.knee, slot.logarithmic];
            !scale.slots.is_empty()
                && scale.slots.iter().flat_map(standards).all(|standard| standard.spread > 0.0)
        };
        self.0.len() == spec.variables.len() && self.0.iter().all(is_sound)
    }
}

impl Scale {
    fn fit(variable: &Variable, numbers: &[(usize, f64)]) -> Self {
        let split = |period: usize| -> Vec<Vec<f64>> {
            let mut slots = vec![Vec::new(); period];
            numbers.iter().for_each(|&(index, number)| slots[index % period].push(number));
            slots.into_iter().map(sorted).collect()
        };
        // Elements that look alike share a scale, so that a shared head treats them exactly alike.
        // Failing that, the columns of a table may still.
        let mut periods =
            (0..=variable.dims.len()).rev().filter_map(|outer| fixed_size(&variable.dims[outer..]));
        let finest =
            periods.clone().filter(|size| (1..=MAX_SLOTS).contains(size)).max().unwrap_or(1);
        let fine: Vec<Standard> =
            split(finest).iter().map(|values| Standard::robust(values)).collect();
        let serves = |period: &usize| {
            (1..finest).contains(period)
                && (0..finest).all(|index| fine[index].resembles(fine[index % period]))
        };
        let slots = split(periods.find(serves).unwrap_or(finest));
        Self {
            compressed: variable.role != Role::Unknown
                && slots.iter().any(|values| is_stretched(values)),
            slots: slots.iter().map(|values| Slot::fit(values)).collect(),
            gaps: numbers.iter().any(|(_, number)| number.is_nan()),
            is_summarised: false,
        }
    }

    /// How many features each number of an input gives.
    pub fn feature_count(&self) -> usize {
        1 + usize::from(self.compressed) + usize::from(self.gaps)
    }

    /// Appends the features of one number of an input. The first is linear.
    pub fn push_features(&self, index: usize, number: f64, features: &mut Vec<f32>) {
        let slot = self.slot(index);
        // An input that never varied taught the network nothing.
        let number =
            if slot.range[0] == slot.range[1] && !number.is_nan() { slot.range[0] } else { number };
        features.push(feature(slot.linear.apply(number)));
        if self.compressed {
            features.push(feature(slot.logarithmic.apply(slot.knee.apply(number).asinh())));
        }
        if self.gaps {
            features.push(f32::from(number.is_nan()));
        }
    }

    /// The usual centre and spread of one number of an input, or of an unknown's coordinate.
    pub fn usual(&self, index: usize) -> Standard {
        self.slot(index).linear
    }

    pub(super) fn slot(&self, index: usize) -> &Slot {
        &self.slots[if self.slots.len() == 1 { 0 } else { index % self.slots.len() }]
    }
}

impl Slot {
    fn fit(values: &[f64]) -> Self {
        let linear = Standard::robust(values);
        let range = [values.first(), values.last()].map(|end| end.copied().unwrap_or(0.0));
        let centre = if range[0] >= 0.0 { 0.0 } else { linear.centre };
        let distances = sorted(
            values.iter().map(|value| (value - centre).abs()).filter(|&distance| distance > 0.0),
        );
        // Positive data stay logarithmic all the way down. Others turn linear near their centre.
        let spread = if range[0] > 0.0 { 0.1 * range[0] } else { quantile(&distances, 0.02) };
        let knee = Standard { centre, spread: if spread.is_normal() { spread } else { 1.0 } };
        let logarithmic =
            Standard::robust(&sorted(values.iter().map(|&value| knee.apply(value).asinh())));
        Self { linear, knee, logarithmic, range }
    }
}

impl Standard {
    /// The median, and a standard deviation that outliers cannot inflate, of sorted values.
    fn robust(values: &[f64]) -> Self {
        let centre = Some(quantile(values, 0.5)).filter(|centre| centre.is_finite()).unwrap_or(0.0);
        // The first tail share gives a normal's standard deviation. The rest serve mostly constant data.
        let half_width = |tail: f64| (quantile(values, 1.0 - tail) - quantile(values, tail)) / 2.0;
        let spread = [0.16, 0.02, 0.0].into_iter().map(half_width).find(|it| it.is_normal());
        Self { centre, spread: spread.unwrap_or(centre.abs().max(1.0)) }
    }

    #[inline]
    pub fn apply(self, number: f64) -> f64 {
        (number - self.centre) / self.spread
    }

    fn resembles(self, other: Self) -> bool {
        other.apply(self.centre).abs() < 0.5 && (self.spread / other.spread).ln().abs() < 0.4
    }
}

/// Whether one tail of sorted values is much longer than a normal's, or than the other.
fn is_stretched(values: &[f64]) -> bool {
    let standard = Standard::robust(values);
    let [below, above] = [0.005, 0.995].map(|share| standard.apply(quantile(values, share)).abs());
    below.max(above) > 4.0 || (quantile(values, 0.0) >= 0.0 && above > 1.3 * below)
}

/// A standardised number as a network input: exactly linear where data are usual, then logarithmic.
#[inline]
pub fn feature(standardised: f64) -> f32 {
    const LINEAR_RANGE: f64 = 6.0;
    match standardised.abs() {
        size if size <= LINEAR_RANGE => standardised as f32,
        size if size.is_finite() => {
            (LINEAR_RANGE + (size - LINEAR_RANGE).ln_1p()).min(30.0).copysign(standardised) as f32
        }
        _ => 0.0,
    }
}
