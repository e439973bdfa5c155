//! Ancestral sampling: draws a block from a network, by answering the model's lanes one number at a time.

use super::conditional::{
    State, Step, draw_untrained_categories, draw_untrained_numbers, relabel_counts,
};
use super::draws::Draws;
use super::edge::{Line, Lines, SolvedEdge};
use super::inputs::{feature, site_features};
use super::network::{Conditioned, Network};
use crate::dist::Domain;
use crate::event::{Probes, Trace};
use crate::math::Interval;
use crate::model::{Block, Lane, Program, Record, Reply};
use crate::net::{Graph, Node};
use crate::proposal::segment::Segment;
use crate::proposal::site::Site;

/// What to draw. Every query gets the same number of lanes, side by side.
pub(crate) struct Batch<'a> {
    pub queries: &'a [&'a Record],
    pub conditioned: &'a Conditioned,
    /// The noise for all lanes, in order.
    pub segments: &'a [Segment],
    /// Lanes with a record here score its unknowns instead of drawing. May be empty.
    pub given: &'a [Option<&'a Record>],
    /// Unless empty, each lane's normal scores in turn. They replace those of the segments.
    pub noise: &'a [f64],
    /// The target to evaluate at each draw.
    pub target: Option<usize>,
    pub margin_units: &'a [f64],
}

/// One block in the making.
struct Sweep<'a> {
    program: &'a Program,
    network: &'a Network,
    batch: &'a Batch<'a>,
    /// Whether each lane asks for the current number, and the bounds that the model puts on it.
    is_asking: Vec<bool>,
    bounds: Vec<Interval>,
}

impl Draws {
    pub fn draw(
        &mut self,
        program: &Program,
        network: &Network,
        graph: &mut Graph,
        batch: &Batch<'_>,
    ) {
        let count: usize = batch.segments.iter().map(|segment| segment.count).sum();
        let (spec, per_query) = (&program.spec, count / batch.queries.len());
        self.reset(spec.variables.len(), count, batch);
        let Self { lanes, trials, state, trace, noise } = self;
        let Batch { queries, target, margin_units, given, .. } = *batch;
        let mut sweep = Sweep {
            program,
            network,
            batch,
            is_asking: Vec::new(),
            bounds: vec![Interval::ALL; count],
        };
        program.run_block(&Block { queries, target, margin_units, lanes }, &mut |advance| {
            for dimension in 0.. {
                advance();
                let requests = lanes.iter().filter_map(|lane| lane.request.get());
                let Some((variable, index)) =
                    requests.map(|request| (request.variable, request.index)).min()
                else {
                    return;
                };
                let step = Step {
                    spec,
                    scaling: &network.profile.scaling,
                    is_target_aware: network.wiring.target.is_some(),
                    lanes,
                    per_query,
                    given,
                    noise: batch.noise,
                    variable,
                    index,
                    dimension,
                };
                sweep.find_bounds(&step, trace);
                state.current.blind_spots.has_loose_edge |= sweep.solve_edge(&step, trace, trials);
                sweep.take_requests(&step, state);
                sweep.answer(&step, state, graph);
                let current = &mut state.current;
                trace.push(variable, &current.values);
                if !given.is_empty() && !graph.is_recorded() {
                    noise.extend(if current.noise.is_empty() {
                        &current.scores
                    } else {
                        &current.noise
                    });
                    current.noise.clear();
                }
            }
        });
    }

    fn reset(&mut self, variables: usize, count: usize, batch: &Batch<'_>) {
        let Self { lanes, state, trace, noise, .. } = self;
        let per_query = count / batch.queries.len();
        lanes.resize_with(count, Lane::default);
        lanes.iter_mut().enumerate().for_each(|(index, lane)| lane.reset(index / per_query));
        let State { log_proposal, log_overdispersion, log_spread, current: now, .. } = &mut *state;
        let numbers = [&mut now.uniforms, &mut now.values, &mut now.coordinates, &mut now.scores];
        for buffer in [log_proposal, log_overdispersion, log_spread].into_iter().chain(numbers) {
            buffer.clear();
            buffer.resize(count, 0.0);
        }
        now.blind_spots = Default::default();
        trace.reset(variables, count);
        noise.clear();
        state.history.reset(variables, count);
        state.positions.clear();
        state.positions.resize(variables, Vec::new());
        state.rounded.clear();
        state.gradients.clear();
        state.mixtures.clear();
        state.overdispersions.clear();
        batch
            .segments
            .iter()
            .for_each(|it| state.overdispersions.push(it.overdispersion, it.count));
    }
}

impl Sweep<'_> {
    fn find_bounds(&mut self, step: &Step<'_>, trace: &Trace) {
        let Step { spec, variable, index, per_query, .. } = *step;
        // A solved edge takes the place of the target's generated bounds.
        let target = self.network.wiring.target.filter(|_| self.edge(step).is_none());
        self.bounds.fill(Interval::ALL);
        let by_target = target.iter().flat_map(|&target| &spec.targets[target].bounded);
        if !spec.bounded.iter().chain(by_target).any(|&id| id == variable) {
            return;
        }
        for (at, bounds) in self.bounds.chunks_mut(per_query).enumerate() {
            let (query, lanes) = (self.batch.queries[at], at * per_query..(at + 1) * per_query);
            let probes = Probes { trace, variable, index, lanes, bounds };
            self.program.find_bounds(query, target, probes);
        }
    }

    /// The event's edge, if it is solved for along this number.
    fn edge(&self, step: &Step<'_>) -> Option<SolvedEdge> {
        self.network.edge.filter(|edge| (edge.variable, edge.index) == (step.variable, step.index))
    }

    /// Narrows the bounds to that edge. Returns whether any of them is loose.
    fn solve_edge(&mut self, step: &Step<'_>, trace: &Trace, lanes: &mut Vec<Lane>) -> bool {
        let Some((edge, target)) = self.edge(step).zip(self.network.wiring.target) else {
            return false;
        };
        let number = (step.variable, step.index);
        let line = |(at, lane): (usize, &Lane)| {
            let request = lane.request.get().filter(|it| (it.variable, it.index) == number)?;
            Line::new(at, lane.query, request.support, self.bounds[at])
        };
        let alike = if trace.is_empty() { step.per_query } else { 1 };
        let all = step.lanes.iter().enumerate().step_by(alike).filter_map(line).collect();
        let (program, queries) = (self.program, self.batch.queries);
        let lines = &mut Lines { program, target, queries, trace, number, all, lanes };
        let is_loose = edge.narrow(lines, &mut self.bounds);
        self.bounds.chunks_mut(alike).for_each(|bounds| bounds.fill(bounds[0]));
        is_loose
    }

    /// Narrows each request to its bounds, gives it a uniform, and answers those with only one value.
    fn take_requests(&mut self, step: &Step<'_>, state: &mut State) {
        let (current, is_categorical) = (&mut state.current, self.is_categorical(step));
        current.sites.resize(step.lanes.len(), Site::idle());
        self.is_asking.clear();
        for (at, (lane, &bounds)) in step.lanes.iter().zip(&self.bounds).enumerate() {
            let request = lane
                .request
                .get()
                .filter(|it| (it.variable, it.index) == (step.variable, step.index));
            self.is_asking.push(request.is_some());
            let Some(request) = request else {
                (current.sites[at], current.values[at]) = (Site::idle(), f64::NAN);
                continue;
            };
            lane.request.set(None);
            let site = &mut current.sites[at];
            *site = Site::new(request.support, bounds);
            if is_categorical {
                relabel_counts(&mut site.support, &mut lane.categories.borrow_mut());
            }
            if site.support.domain == Domain::Point {
                let value = site.support.lower;
                step.reply(current, at, Reply { value, edge: None });
            }
        }
        let is_scalar = step.spec.variables[step.variable].dims.is_empty();
        current.pins.clear();
        let mut start = 0;
        for segment in self.batch.segments {
            let uniforms = &mut current.uniforms[start..start + segment.count];
            segment.fill(step.dimension, uniforms);
            if segment.is_pinned && is_scalar {
                current.pins.resize(start, None);
                current.pins.resize(start + segment.count, uniforms.first().copied());
            }
            start += segment.count;
        }
    }

    fn answer(&self, step: &Step<'_>, state: &mut State, graph: &mut Graph) {
        let (wiring, conditioned) = (&self.network.wiring, self.batch.conditioned);
        let head =
            wiring.head(step.spec, step.variable, step.index).expect("every unknown has a head");
        let inputs = self.head_inputs(step, state, head);
        let (layers, conditional) = &conditioned.heads[head];
        let outputs = layers.run(graph, &inputs);
        // A model edited since training may ask a head for the other kind of number.
        if self.is_categorical(step) {
            draw_untrained_numbers(step, state);
        } else {
            draw_untrained_categories(step, state);
        }
        conditional.draw(step, state, graph, &inputs, outputs);
        if wiring.reads_scores {
            let score =
                |(site, &score): (&Site, _)| if site.is_number() { feature(score) } else { 0.0 };
            let scores = state.current.sites.iter().zip(&state.current.scores).map(score);
            state.history.push_score(step.variable, scores);
        }
    }

    fn is_categorical(&self, step: &Step<'_>) -> bool {
        self.network.profile.families[step.variable].categories() > 0
    }

    /// What a head reads for each draw, or for each query if it reads no earlier unknown.
    fn head_inputs(&self, step: &Step<'_>, state: &State, head: usize) -> Node {
        let (spec, usual, wiring) = (step.spec, step.usual(), &self.network.wiring.heads[head]);
        let run = if wiring.earlier.is_empty() { step.per_query } else { 1 };
        let sites = &state.current.sites;
        let of_run = |first: usize| {
            &sites[(first..first + run).find(|&at| self.is_asking[at]).unwrap_or(first)]
        };
        let mut inputs = match run {
            1 => site_features(sites.iter(), usual),
            _ => site_features((0..sites.len()).step_by(run).map(of_run), usual),
        };
        let Batch { queries, conditioned, .. } = *self.batch;
        self.network.push_element(spec, head, step.index, queries, conditioned, &mut inputs);
        let (row, _) = wiring.position(spec, step.index);
        for &earlier in &wiring.earlier {
            let size = self.network.profile.feature_count(earlier.variable);
            state.history.view(spec, earlier, size, row, &mut inputs);
        }
        Node::constant(inputs)
    }
}
