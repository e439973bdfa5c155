//! Patients for the paper's tumour problem, and their exact answers.

use std::f64::consts::PI;
use std::sync::LazyLock;

use amci_runtime::prelude::*;

use super::mean_log_gamma;
use crate::exact::{Truth, log_share};
use crate::measure::Source;
use crate::tumour::Tumour;

/// The grid's sizes run from 1 to this.
const LARGEST_SIZE: f64 = 1e4;

/// A patient, with their answer.
pub fn tumour(rng: &mut Source) -> (Tumour, Truth) {
    static GRID: LazyLock<Vec<Node>> = LazyLock::new(grid);
    let size = Gamma::with_shape_scale(25.0, 20.0).draw(rng);
    let size = rng.widen_positive(size, mean_log_gamma(25.0, 0.05));
    let response = Beta::new(5.0, 10.0).draw(rng);
    let response = rng.widen_share(response, mean_log_gamma(5.0, 1.0) - mean_log_gamma(10.0, 1.0));
    let [day5, _] = sizes_on_days_5_and_100(size, response, 400);
    let readings = [size, day5].map(|mean| Gamma::with_mean_sd(mean, 100.0).draw(rng));

    let logs = readings.map(f64::ln);
    let log_weight = |node: &Node| {
        let reading = |day: usize| node.shapes[day] * logs[day] - node.rates[day] * readings[day];
        node.log_constant + reading(0) + reading(1)
    };
    // The loss is at least 1e-8, so lighter nodes cannot matter.
    let floor = GRID.iter().map(log_weight).fold(f64::MIN, f64::max) - 50.0;
    let terms = GRID.iter().map(|node| (log_weight(node), node.loss)).filter(|term| term.0 > floor);
    let [size_day0, size_day5] = readings;
    (Tumour { size_day0, size_day5 }, Truth::weighted(terms))
}

/// One size and response, with the gamma distributions of the two readings.
struct Node {
    /// The terms of the log weight that no reading changes.
    log_constant: f64,
    shapes: [f64; 2],
    rates: [f64; 2],
    loss: f64,
}

/// Even steps in the root of the size and the log odds of the response. One grid covers every
/// patient, because a huge reading has a second explanation in a tiny tumour, whose noise is skewed.
fn grid() -> Vec<Node> {
    // Solving at every node would take a minute, and the logs of the sizes are smooth.
    let (sizes, responses) = (Chebyshev::new(LARGEST_SIZE.ln(), 32), Chebyshev::new(1.0, 32));
    let solve = |log_size: &f64| -> Vec<[f64; 2]> {
        let at =
            |&response: &f64| sizes_on_days_5_and_100(log_size.exp(), response, 1000).map(f64::ln);
        responses.points.iter().map(at).collect()
    };
    let solved: Vec<Vec<[f64; 2]>> = sizes.points.iter().map(solve).collect();
    let mut nodes = Vec::new();
    for log_odds in (-140..100).map(|step| 0.08 * f64::from(step)) {
        let response = log_share(log_odds).exp();
        let by_size: Vec<[f64; 2]> =
            solved.iter().map(|row| responses.interpolate(row, response)).collect();
        let roots = (0..).map(|step| 1.1 + 0.2 * f64::from(step));
        for size in roots.map(|root| root * root).take_while(|&size| size < LARGEST_SIZE) {
            let [day5, day100] = sizes.interpolate(&by_size, size.ln()).map(f64::exp);
            let shapes = [size, day5].map(|mean| mean * mean / 1e4);
            let rates = [size, day5].map(|mean| mean / 1e4);
            let log_scale = |day: usize| shapes[day] * rates[day].ln() - libm::lgamma(shapes[day]);
            let log_prior = 24.5 * size.ln() - size / 20.0
                + 5.0 * log_share(log_odds)
                + 10.0 * log_share(-log_odds);
            let loss = (0.5 - 1e-8) * (1.0 - ((day100 - 300.0) / 150.0).tanh()) + 1e-8;
            nodes.push(Node {
                log_constant: log_prior + log_scale(0) + log_scale(1),
                shapes,
                rates,
                loss,
            });
        }
    }
    nodes
}

/// Polynomial interpolation on an interval that starts at 0.
struct Chebyshev {
    points: Vec<f64>,
    weights: Vec<f64>,
}

impl Chebyshev {
    fn new(end: f64, count: i32) -> Self {
        let point = |index: i32| {
            let angle = PI * (f64::from(index) + 0.5) / f64::from(count);
            (end * (0.5 - 0.5 * angle.cos()), (-1.0_f64).powi(index) * angle.sin())
        };
        let (points, weights) = (0..count).map(point).unzip();
        Self { points, weights }
    }

    /// By the barycentric formula, so `at` must not be one of the points.
    fn interpolate(&self, values: &[[f64; 2]], at: f64) -> [f64; 2] {
        let (mut sums, mut total) = ([0.0; 2], 0.0);
        for ((point, weight), value) in self.points.iter().zip(&self.weights).zip(values) {
            let share = weight / (at - point);
            sums = [0, 1].map(|day| sums[day] + share * value[day]);
            total += share;
        }
        sums.map(|sum| sum / total)
    }
}

/// The paper's equation 32 as printed, by classical Runge–Kutta steps.
fn sizes_on_days_5_and_100(size: f64, response: f64, steps: usize) -> [f64; 2] {
    let rates = |[c, k]: [f64; 2]| {
        [-0.1923 * c * (c / k).ln() - response * c, 5.85 * c - 0.00873 * k * (c * c).cbrt()]
    };
    let moved = |from: [f64; 2], rate: [f64; 2], days: f64| {
        [from[0] + days * rate[0], from[1] + days * rate[1]]
    };
    let advance = |start: [f64; 2], days: f64| {
        let h = days / steps as f64;
        (0..steps).fold(start, |state, _| {
            let first = rates(state);
            let second = rates(moved(state, first, h / 2.0));
            let third = rates(moved(state, second, h / 2.0));
            let fourth = rates(moved(state, third, h));
            moved(
                state,
                [0, 1].map(|i| first[i] + 2.0 * (second[i] + third[i]) + fourth[i]),
                h / 6.0,
            )
        })
    };
    let day5 = advance([size, 700.0], 5.0);
    [day5[0], advance(day5, 95.0)[0]]
}
