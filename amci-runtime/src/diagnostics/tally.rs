//! A running sum of weighted values, in memory that does not grow with the draws.

use super::pareto::{Tail, tail_len};
use crate::math::normalise_logs;

/// How many of the largest terms are kept for the tail index.
const MAX_TAIL: usize = 1024;

/// The terms `weight × value` of one integral. They are held in units of the largest, so an integral
/// of 1e-300 or 1e-3000 is as precise as any other.
#[derive(Clone, Debug)]
pub(crate) struct Tally {
    /// The log of the unit. `-inf` while every term has been zero.
    pub log_unit: f64,
    /// One sum for each independent replicate.
    pub sums: Vec<f64>,
    /// How many terms were not zero.
    pub hits: usize,
    /// The smallest and largest values that had any weight.
    pub value_range: [f64; 2],
    /// The log of the terms' likely error, from unknowns that had to be rounded.
    pub log_rounding: f64,
    absolute_sum: f64,
    square_sum: f64,
    largest: Vec<f64>,
}

impl Tally {
    pub fn new(replicates: usize) -> Self {
        Self {
            log_unit: f64::NEG_INFINITY,
            sums: vec![0.0; replicates],
            hits: 0,
            value_range: [f64::INFINITY, f64::NEG_INFINITY],
            log_rounding: f64::NEG_INFINITY,
            absolute_sum: 0.0,
            square_sum: 0.0,
            largest: Vec::new(),
        }
    }

    /// Of plain terms, as one replicate.
    pub fn of(terms: &[f64]) -> Self {
        let mut tally = Self::new(1);
        tally.add(0, &vec![0.0; terms.len()], terms);
        tally
    }

    /// Takes a control variate's sum, in units of `exp(log_unit)`, from one replicate. The diagnostics
    /// still speak of the terms themselves.
    pub fn subtract(&mut self, replicate: usize, log_unit: f64, sum: f64) {
        self.raise_unit(log_unit);
        self.sums[replicate] -= sum * (log_unit - self.log_unit).exp();
    }

    /// Adds draws to one replicate.
    pub fn add(&mut self, replicate: usize, log_weights: &[f64], values: &[f64]) {
        let weighted =
            || log_weights.iter().zip(values).filter(|(log_weight, _)| log_weight.is_finite());
        let [least, most] = &mut self.value_range;
        weighted().for_each(|(_, &value)| (*least, *most) = (least.min(value), most.max(value)));
        let hits = || weighted().filter(|&(_, &value)| value != 0.0);
        let log_size = |(log_weight, value): (&f64, &f64)| {
            if *value == 1.0 { *log_weight } else { log_weight + value.abs().ln() }
        };
        let first = self.largest.len();
        self.largest.extend(hits().map(log_size));
        self.raise_unit(self.largest[first..].iter().copied().fold(f64::NEG_INFINITY, f64::max));
        for (log_size, (_, value)) in self.largest[first..].iter().zip(hits()) {
            let size = (log_size - self.log_unit).exp();
            self.sums[replicate] += size.copysign(*value);
            self.absolute_sum += size;
            self.square_sum += size * size;
        }
        self.hits += self.largest.len() - first;
        self.forget_small_terms();
    }

    pub fn add_rounding(&mut self, log_error: f64) {
        if log_error > f64::NEG_INFINITY {
            self.log_rounding = normalise_logs(&mut [self.log_rounding, log_error]);
        }
    }

    pub fn merge(&mut self, mut other: Self) {
        self.add_rounding(other.log_rounding);
        self.raise_unit(other.log_unit);
        other.raise_unit(self.log_unit);
        self.sums.resize(self.sums.len().max(other.sums.len()), 0.0);
        self.sums.iter_mut().zip(&other.sums).for_each(|(sum, other)| *sum += other);
        self.hits += other.hits;
        self.value_range = [
            self.value_range[0].min(other.value_range[0]),
            self.value_range[1].max(other.value_range[1]),
        ];
        self.absolute_sum += other.absolute_sum;
        self.square_sum += other.square_sum;
        self.largest.append(&mut other.largest);
        self.forget_small_terms();
    }

    /// The log of the sum of the terms' sizes.
    pub fn log_absolute_sum(&self) -> f64 {
        self.log_unit + self.absolute_sum.ln()
    }

    /// How many equal terms would be as informative.
    pub fn ess(&self) -> f64 {
        if self.hits == 0 { 0.0 } else { self.absolute_sum.powi(2) / self.square_sum }
    }

    /// The same for the terms that are left without those of `part`.
    pub fn ess_without(&self, part: &Self) -> f64 {
        let unit = (part.log_unit - self.log_unit).exp();
        let rest = (self.absolute_sum - unit * part.absolute_sum).powi(2)
            / (self.square_sum - unit * unit * part.square_sum);
        rest.min((self.hits - part.hits) as f64)
    }

    /// The tail of the terms that are not zero. `None` if there are too few.
    pub fn tail(&self) -> Option<Tail> {
        let mut largest = self.largest.clone();
        keep_largest(&mut largest, tail_len(self.hits).min(MAX_TAIL - 1) + 1);
        largest.sort_unstable_by(f64::total_cmp);
        largest.reverse();
        largest.iter_mut().for_each(|term| *term = (*term - self.log_unit).max(-700.0).exp());
        Tail::fit(&largest, self.hits, self.absolute_sum)
    }

    fn raise_unit(&mut self, log_unit: f64) {
        if log_unit > self.log_unit {
            let shrink = (self.log_unit - log_unit).exp();
            self.sums.iter_mut().for_each(|sum| *sum *= shrink);
            self.absolute_sum *= shrink;
            self.square_sum *= shrink * shrink;
            self.log_unit = log_unit;
        }
    }

    fn forget_small_terms(&mut self) {
        if self.largest.len() > 4 * MAX_TAIL {
            keep_largest(&mut self.largest, MAX_TAIL);
        }
    }
}

fn keep_largest(values: &mut Vec<f64>, count: usize) {
    if values.len() > count {
        values.select_nth_unstable_by(count, |a, b| b.total_cmp(a));
        values.truncate(count);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::Rng;

    fn tally(count: usize, mut weight: impl FnMut(usize, &mut Rng) -> f64) -> Tally {
        let mut rng = Rng::new(5);
        // An offset that would underflow any weight not kept as a log.
        let log_weights: Vec<f64> =
            (0..count).map(|draw| weight(draw, &mut rng).ln() - 5000.0).collect();
        let mut total = Tally::new(1);
        for chunk in log_weights.chunks(300) {
            let mut part = Tally::new(1);
            part.add(0, chunk, &vec![1.0; chunk.len()]);
            total.merge(part);
        }
        total
    }

    #[test]
    fn sums_are_exact_far_below_the_range_of_f64() {
        let tally = tally(1000, |draw, _| (draw + 1) as f64);
        assert!(
            (tally.log_unit + tally.sums[0].ln() - (500_500.0_f64.ln() - 5000.0)).abs() < 1e-10
        );
        assert!((tally.ess() - 500_500.0_f64.powi(2) / 333_833_500.0).abs() < 1e-6);
    }

    #[test]
    fn pareto_k_recovers_the_index_of_a_power_law() {
        for k in [0.2, 0.6, 1.0, 2.0] {
            let found = tally(100_000, |_, rng| rng.uniform().powf(-k)).tail().unwrap().k;
            assert!((found - k).abs() < 0.1 * (1.0 + k), "{k}: {found}");
        }
    }

    #[test]
    fn pareto_k_passes_good_weights() {
        let k = |tally: Tally| tally.tail().unwrap().k;
        assert_eq!(k(tally(1000, |_, _| 1.0)), 0.0);
        assert_eq!(k(tally(1000, |draw, _| f64::from(draw % 3 == 0))), 0.0);
        assert!(k(tally(10_000, |_, rng| rng.uniform().powi(100))) < 0.5);
    }

    #[test]
    fn degenerate_weights_show_in_the_diagnostics() {
        let none = tally(1000, |_, _| 0.0);
        assert_eq!((none.tail(), none.ess(), none.hits), (None, 0.0, 0));
        let dominant = tally(1000, |draw, _| if draw == 400 { 1e200 } else { 1.0 });
        assert!(dominant.tail().unwrap().k > 0.7 && dominant.ess() < 1.001);
    }
}
