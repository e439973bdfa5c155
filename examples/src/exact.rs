//! Closed forms and quadrature, which share no code with the estimator.

mod adaptive;

use std::f64::consts::{FRAC_1_SQRT_2, PI};
use std::ops::Range;

pub use adaptive::log_integral;

/// An exact expectation.
#[derive(Clone, Copy, Debug)]
pub struct Truth {
    /// `E[f]`.
    pub mean: f64,
    /// `E|f − E[f]|`. Its square over N is the least squared error that SNIS can have.
    pub deviation: f64,
}

impl Truth {
    /// Of an event with this probability.
    pub fn event(chance: f64) -> Self {
        Self { mean: chance, deviation: 2.0 * chance * (1.0 - chance) }
    }

    /// Of a normal `f`.
    pub fn normal(mean: f64, sd: f64) -> Self {
        Self { mean, deviation: sd * (2.0 / PI).sqrt() }
    }

    /// From pairs of an unnormalised log weight and a value.
    pub fn weighted(terms: impl IntoIterator<Item = (f64, f64)>) -> Self {
        let terms: Vec<(f64, f64)> = terms.into_iter().collect();
        let peak = terms.iter().map(|term| term.0).fold(f64::NEG_INFINITY, f64::max);
        let sum = |f: &dyn Fn(f64) -> f64| {
            terms
                .iter()
                .map(|&(log_weight, value)| (log_weight - peak).exp() * f(value))
                .sum::<f64>()
        };
        let total = sum(&|_| 1.0);
        let mean = sum(&|value| value) / total;
        Self { mean, deviation: sum(&|value| (value - mean).abs()) / total }
    }

    /// Of `f` under an unnormalised density. Both must be smooth between consecutive `breaks`.
    pub fn integrate(
        breaks: &[f64],
        log_density: impl Fn(f64) -> f64,
        f: impl Fn(f64) -> f64,
    ) -> Self {
        let rule = Rule::new(16);
        let nodes = breaks.windows(2).flat_map(|ends| rule.panels(ends[0], ends[1], 400));
        Self::weighted(nodes.map(|(x, weight)| (weight.ln() + log_density(x), f(x))))
    }

    /// Of an `f` that is positive on `support` and zero on the rest of `range`. The two integrals
    /// get their own nodes, as a rare event's may peak far from the density. See [`log_integral`].
    pub fn positive(
        range: Range<f64>,
        support: Range<f64>,
        log_density: impl Fn(f64) -> f64,
        log_f: impl Fn(f64) -> f64,
    ) -> Self {
        let nodes = adaptive::nodes(range, &log_density);
        let log_total = log_sum(nodes.iter().map(|node| node.log_mass));
        let mean = (log_integral(support.clone(), |x| log_density(x) + log_f(x)) - log_total).exp();
        // Half of the deviation lies below the mean, and that half is where the density is.
        let shortfall = |node: &adaptive::Node| {
            let value = if support.contains(&node.at) { log_f(node.at).exp() } else { 0.0 };
            (node.log_mass - log_total).exp() * (mean - value).max(0.0)
        };
        Self { mean, deviation: 2.0 * nodes.iter().map(shortfall).sum::<f64>() }
    }

    /// Of an event that has the chance `exp(log_chance(x))` on `support`, and none elsewhere.
    pub fn rare_event(
        range: Range<f64>,
        support: Range<f64>,
        log_density: impl Fn(f64) -> f64,
        log_chance: impl Fn(f64) -> f64,
    ) -> Self {
        let log_part = log_integral(support, |x| log_density(x) + log_chance(x));
        Self::event((log_part - log_integral(range, log_density)).exp())
    }
}

/// The chance that a normal exceeds `threshold`.
pub fn tail(mean: f64, sd: f64, threshold: f64) -> f64 {
    0.5 * libm::erfc((threshold - mean) / sd * FRAC_1_SQRT_2)
}

/// The log of [`tail`], which does not underflow.
pub fn log_tail(mean: f64, sd: f64, threshold: f64) -> f64 {
    let score = (threshold - mean) / sd;
    if score < 30.0 {
        return tail(mean, sd, threshold).ln();
    }
    // Laplace's continued fraction for the hazard.
    let hazard = (1..=6).rev().fold(score, |rest, depth| score + f64::from(depth) / rest);
    log_normal(score, 0.0, 1.0) - hazard.ln()
}

/// The chance that a gamma variable exceeds `ratio` times another. Each is a whole shape and a rate.
pub fn gamma_exceeds(first: (u64, f64), ratio: f64, second: (u64, f64)) -> f64 {
    // Gamma variables with whole shapes are waiting times, and their race is binomial.
    let (trials, odds) = (first.0 + second.0 - 1, second.1 / (ratio * first.1));
    if second.0 as f64 >= odds * first.0 as f64 {
        binomial_tail(trials, odds, second.0)
    } else {
        1.0 - binomial_tail(trials, odds.recip(), first.0)
    }
}

/// The chance of `least` wins or more. The terms must fall from there on.
fn binomial_tail(trials: u64, odds: f64, least: u64) -> f64 {
    let [all, won, lost] = [trials, least, trials - least].map(|count| count as f64);
    let log_orders = libm::lgamma(all + 1.0) - libm::lgamma(won + 1.0) - libm::lgamma(lost + 1.0);
    let later = (least..trials).scan(1.0, |term: &mut f64, wins| {
        *term *= odds * (trials - wins) as f64 / (wins + 1) as f64;
        (*term > 1e-18).then_some(*term)
    });
    (log_orders + won * odds.ln() - all * odds.ln_1p() + later.sum::<f64>().ln_1p()).exp()
}

/// The least value in a range at which `has_passed` holds, to the last bit. It must hold from there on.
pub fn bisect([mut low, mut high]: [f64; 2], has_passed: impl Fn(f64) -> bool) -> f64 {
    while low < low.midpoint(high) && low.midpoint(high) < high {
        let middle = low.midpoint(high);
        if has_passed(middle) { high = middle } else { low = middle }
    }
    high
}

/// The log of a sum, from the logs of its terms.
pub fn log_sum(log_terms: impl Iterator<Item = f64> + Clone) -> f64 {
    let peak = log_terms.clone().fold(f64::MIN, f64::max);
    peak + log_terms.map(|log_term| (log_term - peak).exp()).sum::<f64>().ln()
}

/// The log of the share that has these log odds.
pub fn log_share(log_odds: f64) -> f64 {
    log_odds.min(0.0) - (-log_odds.abs()).exp().ln_1p()
}

/// A normal's log density.
pub fn log_normal(x: f64, mean: f64, sd: f64) -> f64 {
    -0.5 * ((x - mean) / sd).powi(2) - sd.ln() - 0.5 * (2.0 * PI).ln()
}

/// A Gauss–Legendre rule.
pub struct Rule(Vec<(f64, f64)>);

impl Rule {
    /// With this many nodes.
    pub fn new(order: usize) -> Self {
        let n = order as f64;
        let node = |index: usize| {
            let (mut x, mut slope) = ((PI * (index as f64 + 0.75) / (n + 0.5)).cos(), 0.0);
            for _ in 0..8 {
                let step = |(value, previous): (f64, f64), k: f64| {
                    (((2.0 * k - 1.0) * x * value - (k - 1.0) * previous) / k, value)
                };
                let (value, previous) = (1..=order).map(|k| k as f64).fold((1.0, 0.0), step);
                slope = n * (x * value - previous) / (x * x - 1.0);
                x -= value / slope;
            }
            (0.5 - 0.5 * x, 1.0 / ((1.0 - x * x) * slope * slope))
        };
        Self((0..order).map(node).collect())
    }

    /// Its nodes and weights, repeated over equal panels of an interval.
    pub fn panels(&self, from: f64, to: f64, panels: usize) -> impl Iterator<Item = (f64, f64)> {
        let width = (to - from) / panels as f64;
        (0..panels).flat_map(move |panel| {
            self.0
                .iter()
                .map(move |&(x, weight)| (from + width * (panel as f64 + x), width * weight))
        })
    }
}
