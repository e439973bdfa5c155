//! Adaptive integration of a function that is given by its log.

use crate::math::ln_sum_exp;

/// For the error estimate of the lower-order rule. The result is far more accurate where the
/// function is smooth.
const TOLERANCE: f64 = 1e-9;
const MAX_EVALUATIONS: usize = 200_000;
const MAX_DEPTH: usize = 20;
/// How many spreads from the centre to search for further modes, however little is found.
const SEARCH: f64 = 30.0;

/// The nodes of the four-point Lobatto rule and its Kronrod extension on [-1, 1], and their weights.
/// They include the ends, so no jump in the function can hide between two panels.
const NODES: [f64; 7] = [-1.0, -OUTER, -INNER, 0.0, INNER, OUTER, 1.0];
const OUTER: f64 = 0.816_496_580_927_726;
const INNER: f64 = 0.447_213_595_499_958;
const LOBATTO: [f64; 7] = [245.0, 0.0, 1225.0, 0.0, 1225.0, 0.0, 245.0];
const KRONROD: [f64; 7] = [77.0, 432.0, 625.0, 672.0, 625.0, 432.0, 77.0];
const WEIGHTS_SUM: f64 = 2940.0;

/// An integral in the making.
pub(super) struct Integral<'a> {
    log_integrand: &'a dyn Fn(f64) -> f64,
    log_total: f64,
    evaluations: usize,
}

impl<'a> Integral<'a> {
    /// The log of the integral from `start` to `end`, or NaN if it does not converge. Most of the
    /// function's mass must lie within a few `spread`s of `centre`.
    pub fn log_of(
        log_integrand: &'a dyn Fn(f64) -> f64,
        start: f64,
        end: f64,
        centre: f64,
        spread: f64,
    ) -> f64 {
        let mut integral = Self { log_integrand, log_total: f64::NEG_INFINITY, evaluations: 0 };
        let anchor = centre.max(start).min(end);
        integral.add_side(anchor, start, spread);
        integral.add_side(anchor, end, spread);
        integral.log_total
    }

    /// Adds ever wider panels, from `anchor` towards `end`.
    fn add_side(&mut self, anchor: f64, end: f64, spread: f64) {
        let (direction, length) = ((end - anchor).signum(), (end - anchor).abs());
        let at =
            |distance: f64| if distance < length { anchor + direction * distance } else { end };
        // Far out in a tail, the function falls on a scale much finer than the spread.
        let log_at_anchor = (self.log_integrand)(anchor);
        let mut width = spread.min(length);
        while (self.log_integrand)(at(width)) < log_at_anchor - 8.0 && at(0.25 * width) != anchor {
            width *= 0.25;
        }
        let (mut near, mut log_near) = (0.0, log_at_anchor);
        while near < length && !self.log_total.is_nan() {
            let far = near + width.max(near).min(spread.max(0.5 * near));
            if !at(far).is_finite() || far <= near {
                // Either there is no mass at all, or it never thins out.
                if self.log_total > f64::NEG_INFINITY || far <= near {
                    self.log_total = f64::NAN;
                }
                return;
            }
            let log_far = (self.log_integrand)(at(far));
            let before = self.log_total;
            self.add_panel([at(near), at(far)], [log_near, log_far], 0, before);
            if far > SEARCH * spread && self.log_total - before < 1e-14 && log_far <= log_near {
                return;
            }
            (near, log_near) = (far, log_far);
        }
    }

    /// `log_scale` is a rough size of the whole integral, against which errors are judged.
    fn add_panel(&mut self, ends: [f64; 2], end_logs: [f64; 2], depth: usize, log_scale: f64) {
        self.evaluations += NODES.len();
        if self.evaluations > MAX_EVALUATIONS {
            self.log_total = f64::NAN;
            return;
        }
        let width = ends[1] - ends[0];
        let mut points = NODES.map(|node| ends[0] + 0.5 * (1.0 + node) * width);
        points[6] = ends[1];
        let logs: [f64; 7] = std::array::from_fn(|index| match index {
            0 => end_logs[0],
            6 => end_logs[1],
            _ => (self.log_integrand)(points[index]),
        });
        // A pole at a single point has no mass of its own.
        let logs = logs.map(|log| if log == f64::INFINITY { f64::NEG_INFINITY } else { log });
        if logs.iter().any(|log| log.is_nan()) {
            self.log_total = f64::NAN;
            return;
        }
        let peak = logs.into_iter().fold(f64::NEG_INFINITY, f64::max);
        if peak == f64::NEG_INFINITY {
            return;
        }
        let heights = logs.map(|log| (log - peak).exp());
        let mean = |weights: [f64; 7]| {
            weights.iter().zip(heights).map(|(weight, height)| weight * height).sum::<f64>()
                / WEIGHTS_SUM
        };
        let log_unit = peak + width.abs().ln();
        let log_area = log_unit + mean(KRONROD).ln();
        let log_error = log_unit + (mean(KRONROD) - mean(LOBATTO)).abs().ln();
        // A coarse panel can overstate a narrow peak, so only part of its area is trusted.
        let log_scale = log_scale.max(self.log_total).max(log_area - 3.0);
        let tolerance = TOLERANCE.max(16.0 * f64::EPSILON * peak.abs());
        let is_indivisible = depth == MAX_DEPTH || points[1] == points[0];
        if log_error < log_scale + tolerance.ln() || is_indivisible {
            self.log_total = ln_sum_exp(&[self.log_total, log_area]);
            return;
        }
        for index in 0..6 {
            let (ends, logs) = ([points[index], points[index + 1]], [logs[index], logs[index + 1]]);
            self.add_panel(ends, logs, depth + 1, log_scale);
        }
    }
}
