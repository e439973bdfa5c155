//! Answers the lanes that ask for one number of one unknown.

use super::categories::{Choice, Logits, relabel_counts};
use super::draw::Rounded;
use super::earlier::{History, number_size};
use super::level::Level;
use super::mixture::{self, Sites};
use super::scaling::{Standard, feature};
use super::site::{BOUND_FEATURES, PRIOR_FEATURES, Site};
use super::widening::{MAX_SCORE, Widenings};
use super::{Batch, Proposal, Segment};
use crate::dist::Domain;
use crate::model::{Interval, Lane, Probes, Program, Reply, Trace, catch_panic};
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
    pub rounded: Vec<Rounded>,
    pub trace: Trace,
    history: History,
    widenings: Widenings,
    /// Each head run, with the derivatives of each lane's `ln q` by its outputs.
    pub terms: Vec<(Node, Matrix)>,
    // The rest describe the site being drawn.
    sites: Vec<Site>,
    is_asking: Vec<bool>,
    bounds: Vec<Interval>,
    uniforms: Vec<f64>,
    values: Vec<f64>,
    log_ratios: Vec<f64>,
    mixture: Sites,
}

impl State {
    pub fn reset(&mut self, variables: usize, lanes: usize, segments: &[Segment]) {
        let Sites { prior_centre, prior_spread, lower, upper, score, coordinate, log_density } =
            &mut self.mixture;
        let totals = [&mut self.log_proposal, &mut self.log_widening];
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
        self.rounded.clear();
        self.terms.clear();
        self.widenings.clear();
        segments.iter().for_each(|segment| self.widenings.push(segment.widening, segment.count));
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
        let mut start = 0;
        for segment in self.batch.segments {
            segment.points.fill(
                self.dimension,
                segment.first,
                &mut state.uniforms[start..start + segment.count],
            );
            start += segment.count;
        }

        let node = self.run_head(graph, state, usual);
        let (outputs, lanes) = (node.matrix(), self.lanes.len());
        let mut slopes = graph.is_recorded().then(|| Matrix::zeros(outputs.rows(), lanes));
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

    /// Keeps what was drawn, for the bounds and the heads of later numbers.
    fn remember(&self, state: &mut State, usual: Standard) {
        let (spec, scaling) = (&self.program.spec, &*self.proposal.scaling);
        state.trace.push(self.variable, &state.values);
        let State { history, sites, values, mixture, .. } = state;
        let size = number_size(scaling, self.variable);
        if self.proposal.wiring.reads_scores {
            let score =
                |(site, &score): (&Site, _)| if site.is_number() { feature(score) } else { 0.0 };
            history.push_score(self.variable, sites.iter().zip(&mixture.score).map(score));
        }
        if let Some((places, _)) = self.batch.conditioned.split(self.variable) {
            let first = scaling.of(self.variable).first_category();
            return history.push(spec, scaling, self.variable, |offset, lane| {
                let place = (values[lane] as usize).saturating_sub(first).min(places.count - 1);
                places.features.matrix().row(offset)[lane / self.per_query * places.count + place]
            });
        }
        history.push(spec, scaling, self.variable, |offset, lane| {
            match sites[lane].support.domain {
                Domain::Point => 0.0,
                Domain::Categories => f32::from(values[lane] as usize % size == offset),
                _ => feature(usual.apply(mixture.coordinate[lane])),
            }
        });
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

    fn run_head(&self, graph: &mut Graph, state: &State, usual: Standard) -> Node {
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
        proposal.run_head(graph, head, self.batch.conditioned, inputs)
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
        let points = self.batch.noise.chunks((self.batch.noise.len() / self.lanes.len()).max(1));
        for (score, point) in batch.score.iter_mut().zip(points) {
            *score = point[self.dimension].clamp(-MAX_SCORE, MAX_SCORE);
        }
        mixture::draw(batch, outputs, usual, slopes);
        widenings.log_ratios(&batch.score, log_ratios);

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
        let is_aimed = self.proposal.wiring.target.is_some();
        let least_share = match slopes {
            _ if !(are_places && is_aimed) => 0.0,
            Some(_) => SPREAD_IN_TRAINING,
            None => SPREAD_IN_ANSWERS,
        };
        let run = self.lanes.len() / outputs.columns();
        for (lane, site) in state
            .sites
            .iter()
            .enumerate()
            .filter(|(_, site)| site.support.domain == Domain::Categories)
        {
            choice.set(&self.lanes[lane].categories.borrow(), site, logits, lane / run);
            let level_share = state.widenings.get(lane).level_share().max(least_share);
            let picked = self.given(lane).map_or_else(
                || choice.pick(state.uniforms[lane], level_share),
                |value| value as usize,
            );
            let log_chance = choice.log_chance(picked);
            state.log_proposal[lane] += log_chance;
            if log_chance.is_finite() {
                state.log_widening[lane] +=
                    choice.widened_chance(picked, level_share).ln() - log_chance;
            }
            if let Some(slopes) = slopes.as_deref_mut() {
                choice.differentiate(picked, first, slopes, lane);
            }
            state.values[lane] = picked as f64;
            self.lanes[lane].reply.set(Reply { value: picked as f64, edge: None });
        }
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

    #[inline]
    fn given(&self, lane: usize) -> Option<f64> {
        self.batch.given.get(lane)?.as_ref()?.numbers(self.variable).get(self.index).copied()
    }
}
