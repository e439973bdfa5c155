//! Quadrature that finds the mass of its integrand, however narrow or small that is.

use std::ops::Range;

use super::{Rule, log_sum};

/// The integrand is ignored where its log is this far below its peak.
const NEGLIGIBLE: f64 = 45.0;
const SCAN_STEPS: usize = 48;
const NARROWEST: f64 = 1e-9;
const FIRST_PANELS: usize = 4;
/// The error allowed to each panel, as a share of the integral.
const TOLERANCE: f64 = 1e-9;
const MOST_HALVINGS: u32 = 12;

pub(super) struct Node {
    pub at: f64,
    /// The log of the rule's weight times the integrand.
    pub log_mass: f64,
}

/// The log of the integral of `exp(log_f)`. A narrow peak is found only if `log_f` climbs to it.
pub fn log_integral(range: Range<f64>, log_f: impl Fn(f64) -> f64) -> f64 {
    log_total(&nodes(range, &log_f))
}

/// Halves each panel until its halves agree with it.
pub(super) fn nodes(range: Range<f64>, log_f: &dyn Fn(f64) -> f64) -> Vec<Node> {
    let rule = Rule::new(12);
    let panel = |from: f64, width: f64| -> Vec<Node> {
        let node = |(at, weight): (f64, f64)| Node { at, log_mass: weight.ln() + log_f(at) };
        rule.panels(from, from + width, 1).map(node).collect()
    };
    let mut open: Vec<(f64, f64, Vec<Node>)> = Vec::new();
    for Range { start, end } in zoom(range, log_f) {
        let width = (end - start) / FIRST_PANELS as f64;
        let starts = (0..FIRST_PANELS).map(|index| start + width * index as f64);
        open.extend(starts.map(|from| (from, width, panel(from, width))));
    }
    let log_scale = log_sum(open.iter().map(|(_, _, nodes)| log_total(nodes)));
    let share = |nodes: &[Node]| (log_total(nodes) - log_scale).exp();
    let mut settled = Vec::new();
    for halvings in 1..=MOST_HALVINGS {
        for (from, width, whole) in std::mem::take(&mut open) {
            let half = width / 2.0;
            let halves = [from, from + half].map(|from| (from, half, panel(from, half)));
            let error = (share(&halves[0].2) + share(&halves[1].2) - share(&whole)).abs();
            if error > TOLERANCE && halvings < MOST_HALVINGS {
                open.extend(halves);
            } else {
                settled.extend(halves.into_iter().flat_map(|(_, _, nodes)| nodes));
            }
        }
    }
    settled
}

fn log_total(nodes: &[Node]) -> f64 {
    log_sum(nodes.iter().map(|node| node.log_mass))
}

/// A range around each peak, narrow enough that the integrand matters over a good part of it.
fn zoom(range: Range<f64>, log_f: &dyn Fn(f64) -> f64) -> Vec<Range<f64>> {
    let at =
        |step: usize| range.start + (range.end - range.start) * step as f64 / SCAN_STEPS as f64;
    let logs: Vec<f64> = (0..=SCAN_STEPS).map(|step| log_f(at(step))).collect();
    // Each hill is searched, as one that looks low may peak between two steps.
    let is_valley = |&step: &usize| logs[step] < logs[step - 1].min(logs[step + 1]);
    let ends: Vec<usize> =
        [0].into_iter().chain((1..SCAN_STEPS).filter(is_valley)).chain([SCAN_STEPS]).collect();
    let search = |from: usize, to: usize| {
        let floor = logs[from..=to].iter().copied().fold(f64::MIN, f64::max) - NEGLIGIBLE;
        let matters = |&step: &usize| logs[step] >= floor;
        let first = (from..=to).find(matters).map_or(from, |step| step.max(from + 1) - 1);
        let last = (from..=to).rfind(matters).map_or(to, |step| to.min(step + 1));
        let kept = at(first)..at(last);
        let is_narrow = logs[first].min(logs[last]) < floor && 4 * (last - first) < SCAN_STEPS;
        if is_narrow && kept.end - kept.start > NARROWEST { zoom(kept, log_f) } else { vec![kept] }
    };
    ends.windows(2).flat_map(|hill| search(hill[0], hill[1])).collect()
}
