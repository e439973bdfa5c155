//! Looks for a sliver of mass between the edge of an integrand and the edge of its proposal.
//!
//! A proposal learns where an event ends, and can end a little too soon. What it leaves out is too thin
//! for draws or climbers to find, though it is where the integrand is highest.

use super::Integral;
use crate::math::Rng;
use crate::proposal::{Frame, Gaussian, Particle, Points};

/// How many times a line is halved to find the edge on it.
const HALVINGS: usize = 13;
/// The draws among which to look for the lines' far ends.
const OUTSIDE_DRAWS: usize = 16;
/// The depths to probe, as shares of the way from the edge back to a usual draw. A sliver of such a depth
/// holds about that share of the mass on its line.
const DEPTHS: [f64; 5] = [1e-3, 4e-3, 0.016, 0.064, 0.25];
/// The evaluations for one line: its start, the halvings and the probes.
pub(super) const LINE_COST: usize = 2 + HALVINGS + 2 * DEPTHS.len();

/// Some of these draws where the integrand is zero.
pub(super) fn outside(integral: &Integral<'_>, start: &Gaussian, rng: &mut Rng) -> Vec<Particle> {
    let residuals = Points::from_fn(integral.dimension(), OUTSIDE_DRAWS, |_, _| rng.normal());
    let mut particles = integral.probe(&start.colour(residuals), &start.frame);
    particles.retain(|particle| !particle.log_integrand().is_finite());
    particles
}

/// The share of the integral that lies in such slivers, roughly. A line runs from each of the usual draws `inside`.
///
/// `unseen_shares` says how much of each particle's term the proposal leaves out.
pub(super) fn sliver_share(
    integral: &Integral<'_>,
    [inside, outside]: [&[Particle]; 2],
    unseen_shares: impl Fn(&[Particle]) -> Vec<f64>,
) -> f64 {
    let (lines, frame) = (inside.len(), Frame::default());
    if lines == 0 || outside.is_empty() {
        return 0.0;
    }
    let starts = frame.points(inside);
    let ends = frame.points(&Vec::from_iter(outside.iter().cycle().take(lines))) - &starts;
    let along = |ways: &[f64]| {
        let point = |row, at: usize| starts[(row, at % lines)] + ways[at] * ends[(row, at % lines)];
        integral.probe(&Points::from_fn(integral.dimension(), ways.len(), point), &frame)
    };
    let mut edges = vec![0.0; lines];
    for halving in 1..=HALVINGS {
        let further: Vec<f64> =
            edges.iter().map(|edge| edge + 0.5_f64.powi(halving as i32)).collect();
        for (line, particle) in along(&further).iter().enumerate() {
            if particle.log_integrand().is_finite() {
                edges[line] = further[line];
            }
        }
    }
    let back = |depth: &'static f64| edges.iter().map(move |edge| edge * (1.0 - depth));
    let probes = along(&Vec::from_iter(DEPTHS.iter().flat_map(back)));
    let mut depths = vec![0.0; lines];
    for (at, (probe, share)) in probes.iter().zip(unseen_shares(&probes)).enumerate() {
        let (line, depth) = (at % lines, DEPTHS[at / lines]);
        // An edge can also lie far out in a tail, where nothing is lost.
        let height = (probe.log_integrand() - inside[line].log_integrand()).exp().min(1.0);
        depths[line] = f64::max(depths[line], depth * share * height);
    }
    depths.iter().sum::<f64>() / lines as f64
}
