//! Draws a real change point: first the cell between two rows, then its value within that cell.

use super::locations::Places;
use crate::dist::{Domain, Support};
use crate::math::{Interval, normal_cdf};
use crate::net::{Graph, Matrix, Node};
use crate::proposal::autoregressive::conditional::categorical::{Choice, Logits};
use crate::proposal::autoregressive::conditional::{State, Step, continuous};
use crate::proposal::overdispersion::normal_scores;
use crate::proposal::site::Site;

/// Returns each lane's cell. `outputs` are those of the mixture that is cut to it.
pub(super) fn draw_within_cells(
    step: &Step<'_>,
    state: &mut State,
    graph: &Graph,
    places: &Places,
    (logits, mut gradients): (Logits<'_>, Option<&mut Matrix>),
    outputs: Node,
) -> Vec<usize> {
    let (lanes, run) = (step.lanes.len(), step.lanes.len() / logits.outputs.columns());
    let (mut choice, mut cells) = (Choice::default(), Cells::default());
    let (mut picked, mut spans) = (vec![0; lanes], vec![[0.0, 1.0]; lanes]);
    let finds_noise = gradients.is_none() && !step.given.is_empty();
    for lane in 0..lanes {
        let (site, query) = (state.current.sites[lane], lane / step.per_query);
        if site.support.domain != Domain::Continuous {
            continue;
        }
        cells.set(places, query, &site);
        let Some(range) = cells.range else { continue };
        choice.set(&cells.log_prior, range, logits, lane / run);
        // Methods that bring their own noise need the plain map from it.
        let (uniform, share) = match step.noise(lane) {
            Some(score) => (normal_cdf(score), 0.0),
            None => logits.picking(state, lane),
        };
        let (cell, within) = match step.given(lane) {
            Some(value) => (places.cell_of(query, value), uniform),
            None => choice.pick(uniform, share),
        };
        choice.count_in(state, lane, cell, share);
        if let Some(gradients) = gradients.as_deref_mut() {
            choice.differentiate(cell, 0, gradients, lane);
        }
        state.current.sites[lane] = site.narrowed(places.cell(query, cell)).unwrap_or(site);
        // A pinned cell has left the lane's own uniform unused.
        if state.current.pins.get(lane).is_none_or(Option::is_none) {
            state.current.uniforms[lane] = within;
        }
        picked[lane] = cell;
        if finds_noise {
            spans[lane] = choice.span(cell);
        }
    }
    // Overdispersion within a cell that has two ends would ripple the weights faster than Sobol points can follow.
    let is_plain = |&lane: &usize| {
        let Site { support, range, .. } = state.current.sites[lane];
        let is_closed = range.iter().all(|end| end.is_finite());
        support.domain == Domain::Continuous && (is_closed || step.noise(lane).is_some())
    };
    let plain: Vec<usize> = (0..lanes).filter(is_plain).collect();
    continuous::draw(step, state, graph, outputs, &plain);
    if finds_noise {
        let uniform = |(&[before, chance], &score): (&[f64; 2], &f64)| {
            (before + chance * normal_cdf(score)).clamp(f64::MIN_POSITIVE, 1.0 - f64::EPSILON)
        };
        state.current.noise =
            normal_scores(&Vec::from_iter(spans.iter().zip(&state.current.scores).map(uniform)));
    }
    picked
}

/// A rough prior over one lane's cells, for the networks to correct.
#[derive(Default)]
struct Cells {
    /// What it was made from. The lanes of one query mostly agree on that.
    source: Option<(usize, Support)>,
    /// `-inf` for a cell that the site leaves no room in.
    log_prior: Vec<f64>,
    /// The first and the last cell with room.
    range: Option<[f64; 2]>,
}

impl Cells {
    fn set(&mut self, places: &Places, query: usize, site: &Site) {
        if self.source == Some((query, site.support)) {
            return;
        }
        self.source = Some((query, site.support));
        let log_mass = |cell: Interval| {
            let Some(Site { range: [from, to], .. }) = site.narrowed(cell) else {
                return f64::NEG_INFINITY;
            };
            let (centre, spread) = (site.support.centre, site.support.spread);
            let score = (centre.clamp(from, to) - centre) / spread;
            // The tails are only a guess, and a heavy one does less harm.
            (to - from).min(spread).ln() - 2.0 * (0.25 * score * score).min(1e300).ln_1p()
        };
        self.log_prior.clear();
        self.log_prior.extend((0..places.count).map(|cell| log_mass(places.cell(query, cell))));
        let has_room = |log_mass: &f64| log_mass.is_finite();
        let first = self.log_prior.iter().position(has_room);
        let last = self.log_prior.iter().rposition(has_room);
        self.range = first.zip(last).map(|(first, last)| [first as f64, last as f64]);
    }
}
