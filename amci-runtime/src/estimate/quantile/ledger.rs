//! The weighted values of a quantity, and the distribution function that they give.

use crate::model::{Lane, Ranked};

/// Each draw that has a weight.
#[derive(Clone, Default)]
pub struct Ledger {
    pub entries: Vec<Entry>,
    /// The most that any of their supports allows.
    pub end: Option<f64>,
}

#[derive(Clone, Copy)]
pub struct Entry {
    pub value: f64,
    pub log_weight: f64,
    pub replicate: usize,
}

/// Values in falling order, each with the mass at or above it.
pub struct Survival(Vec<(f64, f64)>);

impl Ledger {
    pub fn add(
        &mut self,
        lanes: &[Lane],
        log_weights: &[f64],
        replicates: impl Iterator<Item = usize>,
    ) {
        for ((lane, &log_weight), replicate) in lanes.iter().zip(log_weights).zip(replicates) {
            if let Some(Ranked { value, end }) =
                lane.ranked.get().filter(|_| log_weight.is_finite())
            {
                self.entries.push(Entry { value, log_weight, replicate });
                self.end = Some(self.end.map_or(end, |own| own.max(end)));
            }
        }
    }

    pub fn merge(&mut self, mut other: Self) {
        self.entries.append(&mut other.entries);
        self.end = self.end.into_iter().chain(other.end).reduce(f64::max);
    }

    /// `None` if there are no draws.
    pub fn survival(&self, mass: impl Fn(&Entry) -> f64) -> Option<Survival> {
        let mut steps = Vec::from_iter(self.entries.iter().map(|entry| (entry.value, mass(entry))));
        steps.sort_unstable_by(|a, b| b.0.total_cmp(&a.0));
        let mut total = 0.0;
        for (_, mass) in &mut steps {
            total += *mass;
            *mass = total;
        }
        (!steps.is_empty()).then_some(Survival(steps))
    }
}

impl Survival {
    /// The greatest value with this much mass at or above it, or else the least one.
    pub fn value(&self, mass: f64) -> f64 {
        self.0[self.0.partition_point(|step| step.1 < mass).min(self.0.len() - 1)].0
    }

    /// The standard deviation, or a robust one if that is less. It is 0 if all values are the same.
    pub fn spread(&self) -> f64 {
        let (median, before) =
            (self.value(0.5), [0.0].into_iter().chain(self.0.iter().map(|it| it.1)));
        let terms =
            self.0.iter().zip(before).map(|(step, before)| (step.0 - median, step.1 - before));
        let (mean, square) = terms
            .fold((0.0, 0.0), |sums, (gap, mass)| (sums.0 + mass * gap, sums.1 + mass * gap * gap));
        let robust = Some(0.5 * (self.value(0.16) - self.value(0.84))).filter(|&it| it > 0.0);
        f64::sqrt(square - mean * mean).min(robust.unwrap_or(f64::NAN)).max(0.0)
    }
}
