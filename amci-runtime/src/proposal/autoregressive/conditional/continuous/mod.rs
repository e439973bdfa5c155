//! Real numbers and counts, from a mixture whose parameters are a head's outputs.

mod mixture;
mod two_piece_normal;
mod uniform_counts;

use std::cell::RefCell;

pub use mixture::skew_penalty;
use mixture::{DEFENSIVE_SCORE, DEFENSIVE_SHARE, SLIGHT_SHARE, Sites};
pub(super) use mixture::{OUTPUTS, initial_outputs};
use uniform_counts::UniformCounts;
pub(super) use uniform_counts::is_uniform;

use super::Conditional;
use super::step::{State, Step};
use crate::dist::Domain;
use crate::model::Reply;
use crate::net::{Graph, Matrix, Node};
use crate::proposal::overdispersion::{Overdispersion, normal_scores};
use crate::proposal::site::{Rounded, Site};

thread_local! {
    /// Kept for the sake of its buffers.
    static SCRATCH: RefCell<(Sites, Vec<f64>)> = RefCell::default();
}

pub(super) struct Continuous;

impl Conditional for Continuous {
    fn draw(&self, step: &Step<'_>, state: &mut State, graph: &mut Graph, _: &Node, outputs: Node) {
        draw(step, state, graph, outputs, &[]);
        step.push_features(state, 1);
    }
}

/// The relative error that the defensive component can hide from this many draws.
///
/// Where it lies far from the rest, its mass is wasted. Until some draws land there, all the others are
/// too heavy by that share, and they agree. Overdispersion brings draws to the tails early, but thins them in
/// a valley between two modes.
pub fn unseen_defensive_share(
    overdispersion: Overdispersion,
    samples: usize,
    has_valley: bool,
) -> f64 {
    let samples = samples as f64;
    let (share, chance) = if has_valley {
        // Slight components can lie there too. This is the mass that would hide the most.
        let share = (2.0 * overdispersion.factor / samples).clamp(DEFENSIVE_SHARE, SLIGHT_SHARE);
        (share, share / overdispersion.factor)
    } else {
        (DEFENSIVE_SHARE, overdispersion.tail_chance(DEFENSIVE_SCORE))
    };
    share * (-0.5 * samples * chance).exp()
}

/// Serves the lanes that ask for a real number or a count. Those in `plain` get no overdispersion.
pub(super) fn draw(
    step: &Step<'_>,
    state: &mut State,
    graph: &Graph,
    outputs: Node,
    plain: &[usize],
) {
    let (by_column, mut gradients) = (outputs.matrix(), step.zero_gradients(graph, &outputs));
    if state.current.sites.iter().any(Site::is_number) {
        let run = step.lanes.len() / by_column.columns();
        let by_lane = (run > 1).then(|| by_column.repeat_columns(run));
        draw_numbers(step, state, by_lane.as_ref().unwrap_or(by_column), gradients.as_mut(), plain);
    }
    let Some(mut gradients) = gradients else { return };
    for (lane, site) in state.current.sites.iter().enumerate() {
        if site.support.domain == Domain::Point {
            (0..gradients.rows()).for_each(|output| gradients.row_mut(output)[lane] = 0.0);
        }
    }
    state.mixtures.push(outputs.clone());
    state.gradients.push((outputs, gradients));
}

/// The same, for an unknown whose head is for categories. Every output is taken as zero.
pub fn draw_untrained_numbers(step: &Step<'_>, state: &mut State) {
    if state.current.sites.iter().any(Site::is_number) {
        draw_numbers(step, state, &Matrix::zeros(OUTPUTS, step.lanes.len()), None, &[]);
    }
}

fn draw_numbers(
    step: &Step<'_>,
    state: &mut State,
    outputs: &Matrix,
    gradients: Option<&mut Matrix>,
    plain: &[usize],
) {
    let State { current, overdispersions, log_proposal, log_overdispersion, rounded, .. } = state;
    let (mut batch, mut log_ratios) = SCRATCH.take();
    let (lanes, sites) = (step.lanes.len(), std::mem::take(&mut current.sites));
    let Sites { prior_centre, prior_spread, lower, upper, score, coordinate, log_density, .. } =
        &mut batch;
    for buffer in
        [prior_centre, prior_spread, lower, upper, score, coordinate, log_density, &mut log_ratios]
    {
        buffer.resize(lanes, 0.0);
    }
    (batch.usual, batch.has_valley) = (step.usual(), false);
    let mut is_counts = false;
    let priors = batch.prior_centre.iter_mut().zip(&mut batch.prior_spread);
    let ranges = batch.lower.iter_mut().zip(&mut batch.upper);
    for ((site, (centre, spread)), (lower, upper)) in sites.iter().zip(priors).zip(ranges) {
        ((*centre, *spread), [*lower, *upper]) =
            ((site.support.centre, site.support.spread), site.range);
        is_counts |= site.support.domain == Domain::Counts;
    }
    batch.coordinate.fill(f64::NAN);
    for (lane, site) in sites.iter().enumerate().take(step.given.len()) {
        if let Some(value) = step.given(lane) {
            batch.coordinate[lane] = site.coordinate(value, current.uniforms[lane]);
        }
    }
    // Methods that bring their own noise need the plain map from it.
    let uniform_counts = |lane: usize| {
        UniformCounts::new(&sites[lane], overdispersions.get(lane))
            .filter(|_| step.noise.is_empty())
    };
    if is_counts {
        for (lane, counts) in (0..lanes).filter_map(|lane| Some((lane, uniform_counts(lane)?))) {
            if batch.coordinate[lane].is_nan() {
                batch.coordinate[lane] = counts.pick(&mut current.uniforms[lane]);
            }
        }
    }
    overdispersions.scores(&current.uniforms, &mut batch.score, &mut log_ratios);
    for (score, noise) in batch.score.iter_mut().zip((0..).map_while(|lane| step.noise(lane))) {
        *score = noise;
    }
    if !plain.is_empty() {
        let scores = normal_scores(&current.uniforms);
        plain.iter().for_each(|&lane| batch.score[lane] = scores[lane]);
    }
    mixture::draw(&mut batch, outputs, gradients);
    // Only then can a score be other than the one that was drawn.
    if is_counts || !step.given.is_empty() || !step.noise.is_empty() {
        overdispersions.log_ratios(&batch.score, &mut log_ratios);
    }
    plain.iter().for_each(|&lane| log_ratios[lane] = 0.0);

    let mut counts = Vec::new();
    if is_counts {
        // Weights use the mass of the count's whole cell. Training needs nothing more: the
        // gradient at a draw within the cell is, on average, that of the log of its mass.
        let mut cells = [Vec::new(), Vec::new()];
        for (lane, site) in sites.iter().enumerate() {
            let (count, cell) = site.count(batch.coordinate[lane]);
            counts.push(count);
            if let Some(uniform) = uniform_counts(lane) {
                log_ratios[lane] =
                    uniform.log_ratio(log_ratios[lane], batch.log_density[lane], cell);
            }
            cells.iter_mut().zip(cell).for_each(|(ends, end)| ends.push(end));
        }
        mixture::cell_masses(&mut batch, outputs, [&cells[0], &cells[1]]);
    }
    for (lane, site) in sites.iter().enumerate().filter(|(_, site)| site.is_number()) {
        let (reply, log_derivative) = match counts.get(lane) {
            Some(&value) => (Reply { value, edge: None }, 0.0),
            None => site.value(batch.coordinate[lane]),
        };
        let support = site.support.lower..=site.support.upper;
        log_proposal[lane] += match step.given(lane) {
            Some(value) if !support.contains(&value) => f64::NEG_INFINITY,
            _ => batch.log_density[lane] - log_derivative,
        };
        log_overdispersion[lane] += log_ratios[lane];
        if let Some(edge) = reply.edge {
            rounded.push(Rounded { lane, variable: step.variable, index: step.index, edge });
        }
        step.reply(current, lane, reply);
    }
    current.blind_spots.has_valley |= batch.has_valley;
    current.sites = sites;
    std::mem::swap(&mut current.coordinates, &mut batch.coordinate);
    std::mem::swap(&mut current.scores, &mut batch.score);
    SCRATCH.set((batch, log_ratios));
}
