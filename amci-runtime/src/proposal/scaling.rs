//! What is usual for each variable, so that networks see numbers near 1 in any units.

use super::split::Split;
use super::{Coordinates, RealCut};
use crate::math::{quantile, sorted};
use crate::model::{Record, Role, Spec, Variable, fixed_size};

/// The most numbers of one variable that get a scale each.
const MAX_SLOTS: usize = 256;
/// An input is far outside training when it passes the values seen by this share of their range.
const RANGE_SLACK: f64 = 0.25;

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
    /// How many categories an unknown has. Zero if it is not categorical.
    pub categories: usize,
    /// Present if it cuts a series. The categories of a count are then the places.
    pub split: Option<Split>,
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
#[derive(Clone, Copy, Debug)]
pub(crate) struct Standard {
    pub centre: f64,
    pub spread: f64,
}

impl Scaling {
    /// From typical queries, and typical coordinates of the unknowns.
    pub fn fit(
        spec: &Spec,
        queries: &[&Record],
        coordinates: &Coordinates,
        cuts: &[RealCut],
    ) -> Self {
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
            let span = coordinates.whole_span(id);
            let split = span.and_then(|span| Split::of_count(spec, id, span, queries));
            let categories = match (span, &split) {
                (Some([lower, upper]), Some(_)) => upper + 1 - lower,
                _ => coordinates.categories(id),
            };
            let cut = cuts.iter().find(|cut| cut.unknown == id);
            let split = split.or_else(|| Split::of_real(spec, cut?, queries));
            Scale { categories, split, ..Scale::fit(variable, &numbers) }
        };
        let mut scaling = Self(spec.variables.iter().enumerate().map(scale).collect());
        for id in 0..scaling.0.len() {
            let follows = (0..id).filter(|&earlier| scaling.cut_alike(id, earlier)).collect();
            if let Some(split) = &mut scaling.0[id].split {
                split.follows = follows;
            }
        }
        scaling
    }

    /// Whether two unknowns cut the same series, with its rows in the same order.
    fn cut_alike(&self, first: usize, second: usize) -> bool {
        let splits = self.of(first).split.as_ref().zip(self.of(second).split.as_ref());
        splits.is_some_and(|(first, second)| first.has_rows_of(second))
    }

    pub(super) fn of(&self, variable: usize) -> &Scale {
        &self.0[variable]
    }

    /// Whether some unknown cuts this input in two.
    pub(super) fn is_split(&self, input: usize) -> bool {
        self.0.iter().filter_map(|scale| scale.split.as_ref()).any(|split| split.reads(input))
    }

    /// Whether a later unknown cuts the same series as this one.
    pub(super) fn is_followed(&self, unknown: usize) -> bool {
        self.0.iter().flat_map(|scale| &scale.split).any(|split| split.follows.contains(&unknown))
    }

    pub fn has_categories(&self) -> bool {
        self.0.iter().any(Scale::has_categories)
    }

    pub fn has_scalar_categories(&self, spec: &Spec) -> bool {
        let mut scales = self.0.iter().zip(&spec.variables);
        scales.any(|(scale, variable)| scale.has_categories() && variable.dims.is_empty())
    }

    /// Whether a scaling read from a file can be used with `spec`.
    pub fn fits(&self, spec: &Spec) -> bool {
        let is_sound = |scale: &Scale| {
            let standards = |slot: &Slot| [slot.linear, slot.knee, slot.logarithmic];
            !scale.slots.is_empty()
                && scale.categories <= crate::model::MAX_NUMBERS
                && scale.split.as_ref().is_none_or(|split| split.fits(spec, scale.categories))
                && scale.slots.iter().flat_map(standards).all(|standard| standard.spread > 0.0)
        };
        let follows_soundly = |(id, scale): (usize, &Scale)| {
            let mut follows = scale.split.iter().flat_map(|split| &split.follows);
            follows.all(|&earlier| earlier < id && self.cut_alike(id, earlier))
        };
        self.0.len() == spec.variables.len()
            && self.0.iter().all(is_sound)
            && self.0.iter().enumerate().all(follows_soundly)
    }

    /// Names the first input of a query that training did not prepare for, if there is one.
    pub fn stranger(&self, spec: &Spec, query: &Record, target: Option<usize>) -> Option<String> {
        spec.inputs(target).find_map(|(id, variable)| {
            let scale = self.of(id);
            query.numbers(id).iter().enumerate().find_map(|(index, &number)| {
                let label = || variable.label(query.shape(id), index);
                let [least, most] = scale.slot(index).range;
                if number.is_nan() {
                    let advice = "`#[missing(…)]` on its statement trains for that";
                    (!scale.gaps).then(|| {
                        format!("`{}` is missing, which training never saw ({advice})", label())
                    })
                } else {
                    (!scale.is_familiar(index, number)).then(|| {
                        let [number, least, most] = [number, least, most].map(crate::math::brief);
                        format!(
                            "`{}` = {number} is far outside the training range, {least} to {most}",
                            label()
                        )
                    })
                }
            })
        })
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
            categories: 0,
            split: None,
        }
    }

    /// The cells of a real change point count too.
    fn has_categories(&self) -> bool {
        self.categories > 0 || self.split.is_some()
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

    /// The value of an unknown's first category.
    pub fn first_category(&self) -> usize {
        self.split.as_ref().map_or(0, |split| split.first_value)
    }

    /// The usual centre and spread of one number of an input, or of an unknown's coordinate.
    pub fn usual(&self, index: usize) -> Standard {
        self.slot(index).linear
    }

    fn slot(&self, index: usize) -> &Slot {
        &self.slots[if self.slots.len() == 1 { 0 } else { index % self.slots.len() }]
    }

    fn is_familiar(&self, index: usize, number: f64) -> bool {
        let slot = self.slot(index);
        let [least, most] = slot.range;
        let place =
            |number: f64| if self.compressed { slot.knee.apply(number).asinh() } else { number };
        (least..=most).contains(&number) || {
            let slack = RANGE_SLACK * (place(most) - place(least)) + 1e-9 * place(most).abs();
            (place(least) - slack..=place(most) + slack).contains(&place(number))
        }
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
        // Each pair is a tail share and its width under a normal. Wider ones serve mostly constant data.
        let widths = [(0.16, 2.0), (0.02, 2.0), (0.0, 2.0)].into_iter();
        let mut spreads = widths.map(|(share, width)| {
            (quantile(values, 1.0 - share) - quantile(values, share)) / width
        });
        Self {
            centre,
            spread: spreads.find(|spread| spread.is_normal()).unwrap_or(centre.abs().max(1.0)),
        }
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
pub(super) fn feature(standardised: f64) -> f32 {
    const LINEAR_RANGE: f64 = 6.0;
    match standardised.abs() {
        size if size <= LINEAR_RANGE => standardised as f32,
        size if size.is_finite() => {
            (LINEAR_RANGE + (size - LINEAR_RANGE).ln_1p()).min(30.0).copysign(standardised) as f32
        }
        _ => 0.0,
    }
}
