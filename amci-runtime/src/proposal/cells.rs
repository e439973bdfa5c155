//! The first half of drawing a real change point: which two rows it falls between.
//!
//! Its posterior steps at every row, which no mixture can follow. So the cell between two rows is
//! drawn as a category, and the mixture is then cut to that cell.

use super::categories::{Choice, Logits};
use super::site::Site;
use super::split::Places;
use super::step::{State, Step};
use super::widening::normal_scores;
use crate::dist::{Domain, Support};
use crate::math::Interval;
use crate::net::Matrix;

impl Step<'_> {
    /// Narrows each lane's site to a cell, and leaves it a fresh uniform for the place within.
    pub fn draw_cells(
        &self,
        state: &mut State,
        places: &Places,
        outputs: &Matrix,
        mut slopes: Option<&mut Matrix>,
    ) {
        let logits = Logits { outputs, first: 0, are_places: true };
        let run = self.lanes.len() / outputs.columns();
        let (mut choice, mut cells) = (Choice::default(), Cells::default());
        state.places[self.variable] = vec![0; self.lanes.len()];
        for lane in 0..self.lanes.len() {
            let (site, query) = (state.sites[lane], lane / self.per_query);
            if site.support.domain != Domain::Continuous {
                continue;
            }
            cells.set(places, query, &site);
            let Some(range) = cells.range else { continue };
            choice.set(&cells.log_prior, range, logits, lane / run);
            // Methods that bring their own noise need the plain map from it.
            let (uniform, share) = match self.noise(lane) {
                Some(score) => (0.5 * libm::erfc(-score * std::f64::consts::FRAC_1_SQRT_2), 0.0),
                None => self.picking(state, lane, slopes.is_some()),
            };
            let (cell, within) = match self.given(lane) {
                Some(value) => (places.cell_of(query, value), uniform),
                None => choice.pick(uniform, share),
            };
            state.add_choice(lane, &choice, cell, share);
            if let Some(slopes) = slopes.as_deref_mut() {
                choice.differentiate(cell, 0, slopes, lane);
            }
            state.sites[lane] = site.narrowed(places.cell(query, cell)).unwrap_or(site);
            // A pinned cell has left the lane's own uniform unused.
            if !state.is_pinned(lane) {
                state.uniforms[lane] = within;
            }
            state.places[self.variable][lane] = cell;
        }
    }

    /// Gives plain scores to the lanes whose cells have two ends, and lists them. Widening within each
    /// cell would ripple the weights faster than Sobol points can follow.
    pub fn unwiden_cells(
        &self,
        sites: &[Site],
        uniforms: &[f64],
        scores: &mut [f64],
    ) -> Vec<usize> {
        if self.batch.conditioned.cut(self.variable).is_none() {
            return Vec::new();
        }
        let is_plain = |&lane: &usize| {
            let Site { support, range, .. } = sites[lane];
            let is_closed = range.iter().all(|end| end.is_finite());
            support.domain == Domain::Continuous && (is_closed || self.noise(lane).is_some())
        };
        let (lanes, plain): (Vec<_>, _) =
            ((0..sites.len()).filter(is_plain).collect(), normal_scores(uniforms));
        lanes.iter().for_each(|&lane| scores[lane] = plain[lane]);
        lanes
    }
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
