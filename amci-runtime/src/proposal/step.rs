//! Answers the lanes that ask for one number of one unknown.

use super::categories::{Choice, Logits, relabel_counts};
use super::draw::Rounded;
use super::earlier::History;
use super::level::Level;
use super::mixture::{self, Sites};
use super::scaling::Standard;
use super::site::{BOUND_FEATURES, PRIOR_FEATURES, Site};
use super::widening::{MAX_SCORE, Widenings};
use super::{Batch, Proposal, Segment};
use crate::dist::{Domain, Support};
use crate::event::{Probes, Trace};
use crate::math::Interval;
use crate::model::{Lane, Program, Reply, catch_panic};
use crate::net::{Graph, Matrix, Node};

/// The least share of an aimed proposal's draws that is spread over all the places of a series. It has
/// no truths to bring back a place that it has dropped.
const SPREAD_IN_TRAINING: f64 = 0.25;
const SPREAD_IN_ANSWERS: f64 = 0.03;

/// What the steps of one block have drawn so far, and their buffers.
#[derive(Default)]
pub(super) struct State {
    /// `ln q(x)`, before widening.
    pub log_proposal: Vec<f64>,
    /// The log of the density that was really drawn from, over `q(x)`.
    pub log_widening: Vec<f64>,
    /// The part of that which comes from spreading draws over categories.
    pub log_spread: Vec<f64>,
    pub rounded: Vec<Rounded>,
    pub trace: Trace,
    pub history: History,
    widenings: Widenings,
    /// By id: each lane's place, for an unknown that cuts a series.
    pub places: Vec<Vec<usize>>,
    /// Each head run, with the derivatives of each lane's `ln q` by its outputs.
    pub terms: Vec<(Node, Matrix)>,
    // The rest describe the site being drawn.
    pub sites: Vec<Site>,
    is_asking: Vec<bool>,
    bounds: Vec<Interval>,
    pub uniforms: Vec<f64>,
    /// For each lane of a pinned segment, the uniform that they share. Empty if there is none.
    pins: Vec<Option<f64>>,
    pub values: Vec<f64>,
    log_ratios: Vec<f64>,
    pub mixture: Sites,
}

impl State {
    pub fn reset(&mut self, variables: usize, lanes: usize, segments: &[Segment]) {
        self.mixture.has_valley = false;
        let Sites {
            prior_centre, prior_spread, lower, upper, score, coordinate, log_density, ..
        } = &mut self.mixture;
        let totals = [&mut self.log_proposal, &mut self.log_widening, &mut self.log_spread];
        let scratch = [&mut self.uniforms, &mut self.values, &mut self.log_ratios];
        for buffer in [prior_centre, prior_spread, lower, upper, score, coordinate, log_density]
            .into_iter()
            .chain(totals)
            .chain(scratch)
        {
            buffer.clear();
            buffer.resize(lanes, 0.0);
        }
        self.bounds.resize(lanes, Interval::ALL);
        self.trace.reset(variables, lanes);
        self.history.reset(variables, lanes);
        self.places.clear();
        self.places.resize(variables, Vec::new());
        self.rounded.clear();
        self.terms.clear();
        self.widenings.clear();
        segments.iter().for_each(|segment| self.widenings.push(segment.widening, segment.count));
    }

    pub fn is_pinned(&self, lane: usize) -> bool {
        self.pins.get(lane).is_some_and(Option::is_some)
    }

    /// Counts a picked category in a lane's density. `share` of the chance was spread over them all.
    pub fn add_choice(&mut self, lane: usize, choice: &Choice, picked: usize, share: f64) {
        let log_chance = choice.log_chance(picked);
        self.log_proposal[lane] += log_chance;
        if log_chance.is_finite() {
            let log_spread = choice.widened_chance(picked, share).ln() - log_chance;
            self.log_widening[lane] += log_spread;
            self.log_spread[lane] += log_spread;
        }
    }
}

/// One number of one unknown, in every lane that has it.
pub(super) struct Step<'a> {
    pub program: &'a Program,
    pub proposal: &'a Proposal,
    pub batch: &'a Batch<'a>,
    pub lanes: &'a [Lane],
    pub per_query: usize,
    pub variable: usize,
    pub index: usize,
    /// The coordinate of the noise that it uses.
    pub dimension: usize,
}

impl Step<'_> {
    pub fn answer(&self, graph: &mut Graph, state: &mut State) {
        let scale = self.proposal.scaling.of(self.variable);
        let usual = scale.usual(self.index);
        self.gather_sites(state);
        self.fill_uniforms(state);

        let (conditioned, lanes) = (self.batch.conditioned, self.lanes.len());
        let (head, inputs) = self.head_inputs(state, usual);
        let is_recorded = graph.is_recorded();
        let no_slopes =
            |node: &Node| is_recorded.then(|| Matrix::zeros(node.matrix().rows(), lanes));
        let mut node = self.proposal.run_head(graph, head, conditioned, &inputs);
        if let Some(cut) = conditioned.cut(self.variable) {
            let starts = self.stretch_starts(state);
            if let Some(factors) = cut.own_factors(graph, &inputs) {
                let scores = cut.scores(graph, &factors, starts);
                let mut slopes = no_slopes(&scores);
                self.draw_cells(state, &cut.places, scores.matrix(), slopes.as_mut());
                state.terms.extend(slopes.map(|slopes| (scores, slopes)));
            } else {
                node = cut.scores(graph, &node, starts);
            }
        }
        let (outputs, mut slopes) = (node.matrix(), no_slopes(&node));
        // A model edited since training may ask a head for the other kind of number. It then gets
        // what an untrained head would give.
        let is_categorical = scale.categories > 0;
        if state.sites.iter().any(Site::is_number) {
            let by_lane = match lanes / outputs.columns() {
                _ if is_categorical => Some(Matrix::zeros(mixture::OUTPUTS, lanes)),
                1 => None,
                run => Some(outputs.repeat_columns(run)),
            };
            self.draw_numbers(
                state,
                by_lane.as_ref().unwrap_or(outputs),
                usual,
                slopes.as_mut().filter(|_| !is_categorical),
            );
        }
        if state.sites.iter().any(|site| site.support.domain == Domain::Categories) {
            let untrained = Matrix::empty(lanes);
            self.draw_categories(
                state,
                if is_categorical { outputs } else { &untrained },
                slopes.as_mut().filter(|_| is_categorical),
            );
        }
        self.settle_points(state, slopes.as_mut());
        state.terms.extend(slopes.map(|slopes| (node, slopes)));
        self.remember(state, usual);
    }

    fn fill_uniforms(&self, state: &mut State) {
        let is_scalar = self.program.spec.variables[self.variable].dims.is_empty();
        state.pins.clear();
        let mut start = 0;
        for segment in self.batch.segments {
            let uniforms = &mut state.uniforms[start..start + segment.count];
            segment.fill(self.dimension, uniforms);
            if segment.is_pinned && is_scalar {
                state.pins.resize(start, None);
                state.pins.resize(start + segment.count, uniforms.first().copied());
            }
            start += segment.count;
        }
    }

    /// Takes the lanes' requests, and narrows each to the bounds that the model implies.
    fn gather_sites(&self, state: &mut State) {
        let (spec, target) = (&self.program.spec, self.proposal.wiring.target);
        state.bounds.fill(Interval::ALL);
        if spec
            .bounded
            .iter()
            .chain(target.iter().flat_map(|&target| &spec.targets[target].bounded))
            .any(|&id| id == self.variable)
        {
            for ((query, bounds), first) in self
                .batch
                .queries
                .iter()
                .zip(state.bounds.chunks_mut(self.per_query))
                .zip((0..).step_by(self.per_query))
            {
                let lanes = first..first + self.per_query;
                let mut probes = Probes {
                    trace: &state.trace,
                    variable: self.variable,
                    index: self.index,
                    lanes,
                    bounds,
                };
                if catch_panic(|| (self.program.bounds)(query, target, &mut probes)).is_err() {
                    probes.bounds.fill(Interval::ALL);
                }
            }
        }
        state.sites.resize(self.lanes.len(), Site::idle());
        state.is_asking.clear();
        let is_categorical = self.proposal.scaling.of(self.variable).categories > 0;
        for ((lane, &bounds), site) in self.lanes.iter().zip(&state.bounds).zip(&mut state.sites) {
            let request = lane
                .request
                .get()
                .filter(|request| (request.variable, request.index) == (self.variable, self.index));
            state.is_asking.push(request.is_some());
            if let Some(request) = request {
                *site = Site::new(request.support, bounds);
                if is_categorical {
                    relabel_counts(&mut site.support, &mut lane.categories.borrow_mut());
                }
                lane.request.set(None);
            } else {
                *site = Site::idle();
            }
        }
    }

    /// The head that serves this number, and what it reads for each draw.
    fn head_inputs(&self, state: &State, usual: Standard) -> (usize, Node) {
        let (spec, proposal) = (&self.program.spec, self.proposal);
        let head = proposal
            .wiring
            .head(spec, self.variable, self.index)
            .expect("every unknown has a head");
        let wiring = &proposal.wiring.heads[head];
        let run = if wiring.earlier.is_empty() { self.per_query } else { 1 };
        let columns = self.lanes.len() / run;
        let mut features = Vec::with_capacity(columns);
        for (sites, is_asking) in state.sites.chunks(run).zip(state.is_asking.chunks(run)) {
            features.push(
                sites[is_asking.iter().position(|&is_asking| is_asking).unwrap_or(0)]
                    .features(usual),
            );
        }
        let mut inputs =
            Matrix::from_columns(PRIOR_FEATURES + BOUND_FEATURES, columns, features.as_flattened());
        proposal.push_element(
            spec,
            head,
            self.index,
            self.batch.queries,
            self.batch.conditioned,
            &mut inputs,
        );
        let (row, _) = wiring.position(spec, self.index);
        for &earlier in &wiring.earlier {
            state.history.view(spec, &proposal.scaling, earlier, row, &mut inputs);
        }
        (head, Node::constant(inputs))
    }

    fn draw_numbers(
        &self,
        state: &mut State,
        outputs: &Matrix,
        usual: Standard,
        slopes: Option<&mut Matrix>,
    ) {
        let State {
            sites,
            mixture: batch,
            uniforms,
            widenings,
            log_ratios,
            values,
            log_proposal,
            log_widening,
            rounded,
            ..
        } = state;
        for (lane, site) in sites.iter().enumerate() {
            (batch.prior_centre[lane], batch.prior_spread[lane]) =
                (site.support.centre, site.support.spread);
            [batch.lower[lane], batch.upper[lane]] = site.range;
            batch.coordinate[lane] =
                self.given(lane).map_or(f64::NAN, |value| site.coordinate(value, uniforms[lane]));
        }
        let is_counts = sites.iter().any(|site| site.support.domain == Domain::Counts);
        // Methods that bring their own noise need the plain map from it.
        let level = |lane: usize| {
            Level::new(&sites[lane], widenings.get(lane)).filter(|_| self.batch.noise.is_empty())
        };
        if is_counts {
            for (lane, level) in (0..sites.len()).filter_map(|lane| Some((lane, level(lane)?))) {
                if batch.coordinate[lane].is_nan() {
                    batch.coordinate[lane] = level.pick(&mut uniforms[lane]);
                }
            }
        }
        widenings.scores(uniforms, &mut batch.score);
        for (score, noise) in batch.score.iter_mut().zip((0..).map_while(|lane| self.noise(lane))) {
            *score = noise;
        }
        let plain_lanes = self.unwiden_cells(sites, uniforms, &mut batch.score);
        mixture::draw(batch, outputs, usual, slopes);
        widenings.log_ratios(&batch.score, log_ratios);
        plain_lanes.iter().for_each(|&lane| log_ratios[lane] = 0.0);

        if is_counts {
            // Weights use the mass of the count's whole cell. Training needs nothing more: the
            // gradient at a draw within the cell is, on average, that of the log of its mass.
            let mut cells = [Vec::new(), Vec::new()];
            for (lane, site) in sites.iter().enumerate() {
                let (count, cell) = site.count(batch.coordinate[lane]);
                values[lane] = count;
                if let Some(level) = level(lane) {
                    log_ratios[lane] =
                        level.log_ratio(log_ratios[lane], batch.log_density[lane], cell);
                }
                cells.iter_mut().zip(cell).for_each(|(ends, end)| ends.push(end));
            }
            mixture::cell_masses(batch, outputs, usual, [&cells[0], &cells[1]]);
        }
        for (lane, site) in sites.iter().enumerate().filter(|(_, site)| site.is_number()) {
            let (reply, log_derivative) = if is_counts {
                (Reply { value: values[lane], edge: None }, 0.0)
            } else {
                site.value(batch.coordinate[lane])
            };
            let is_outside = self
                .given(lane)
                .is_some_and(|value| !(site.support.lower..=site.support.upper).contains(&value));
            log_proposal[lane] += if is_outside {
                f64::NEG_INFINITY
            } else {
                batch.log_density[lane] - log_derivative
            };
            log_widening[lane] += log_ratios[lane];
            if let Some(edge) = reply.edge {
                rounded.push(Rounded { lane, variable: self.variable, index: self.index, edge });
            }
            values[lane] = reply.value;
            self.lanes[lane].reply.set(reply);
        }
    }

    fn draw_categories(
        &self,
        state: &mut State,
        outputs: &Matrix,
        mut slopes: Option<&mut Matrix>,
    ) {
        let scale = self.proposal.scaling.of(self.variable);
        let (first, are_places) = (scale.first_category(), scale.split.is_some());
        let (logits, mut choice) = (Logits { outputs, first, are_places }, Choice::default());
        let run = self.lanes.len() / outputs.columns();
        for lane in 0..self.lanes.len() {
            let Support { domain: Domain::Categories, lower, upper, .. } =
                state.sites[lane].support
            else {
                continue;
            };
            choice.set(&self.lanes[lane].categories.borrow(), [lower, upper], logits, lane / run);
            let (uniform, share) = self.picking(state, lane, slopes.is_some());
            let picked = (self.given(lane))
                .map_or_else(|| choice.pick(uniform, share).0, |value| value as usize);
            state.add_choice(lane, &choice, picked, share);
            if let Some(slopes) = slopes.as_deref_mut() {
                choice.differentiate(picked, first, slopes, lane);
            }
            state.values[lane] = picked as f64;
            self.lanes[lane].reply.set(Reply { value: picked as f64, edge: None });
        }
    }

    /// The uniform that picks a lane's category, and the share of its chance that is spread over them all.
    pub fn picking(&self, state: &State, lane: usize, is_training: bool) -> (f64, f64) {
        if let Some(&Some(uniform)) = state.pins.get(lane) {
            return (uniform, 1.0);
        }
        let are_places = self.proposal.scaling.of(self.variable).split.is_some();
        let least = match is_training {
            _ if !(are_places && self.proposal.wiring.target.is_some()) => 0.0,
            true => SPREAD_IN_TRAINING,
            false => SPREAD_IN_ANSWERS,
        };
        (state.uniforms[lane], state.widenings.get(lane).level_share().max(least))
    }

    /// Lanes that had nothing to choose.
    fn settle_points(&self, state: &mut State, mut slopes: Option<&mut Matrix>) {
        for (lane, site) in
            state.sites.iter().enumerate().filter(|(_, site)| site.support.domain == Domain::Point)
        {
            state.values[lane] = if state.is_asking[lane] { site.support.lower } else { f64::NAN };
            if state.is_asking[lane] {
                self.lanes[lane].reply.set(Reply { value: site.support.lower, edge: None });
            }
            if let Some(slopes) = slopes.as_deref_mut() {
                (0..slopes.rows()).for_each(|output| slopes.row_mut(output)[lane] = 0.0);
            }
        }
    }

    /// A lane's normal score, if the batch brings its own.
    #[inline]
    pub fn noise(&self, lane: usize) -> Option<f64> {
        let noise = Some(self.batch.noise).filter(|noise| !noise.is_empty())?;
        let score = noise.get(lane * (noise.len() / self.lanes.len()) + self.dimension)?;
        Some(score.clamp(-MAX_SCORE, MAX_SCORE))
    }

    #[inline]
    pub fn given(&self, lane: usize) -> Option<f64> {
        self.batch.given.get(lane)?.as_ref()?.numbers(self.variable).get(self.index).copied()
    }
}
