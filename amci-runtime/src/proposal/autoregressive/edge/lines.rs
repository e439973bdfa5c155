//! Runs the model along one number, with the numbers before it held as they were drawn.

use crate::dist::{Domain, Support};
use crate::event::Trace;
use crate::math::Interval;
use crate::model::{Block, Lane, Program, Record, Reply, Request};
use crate::proposal::site::Site;

/// The values that one lane's next number can take. A score on it counts standard deviations of the prior.
pub struct Line {
    pub lane: usize,
    query: usize,
    site: Site,
    /// The prior's log density at the first score that was tried.
    log_usual: Option<f64>,
}

impl Line {
    /// Nothing, unless the number is a real one and its bounds leave it some room.
    pub fn new(lane: usize, query: usize, prior: Support, bounds: Interval) -> Option<Self> {
        let site = Site::new(prior, Interval::ALL).narrowed(bounds)?;
        let line = Self { lane, query, site, log_usual: None };
        (site.support.domain == Domain::Continuous).then_some(line)
    }

    /// The least score within `reach`, a usual one, and the greatest.
    pub(super) fn span(&self, reach: f64) -> [f64; 3] {
        let Support { centre, spread, .. } = self.site.support;
        let [from, to] = self.site.range.map(|end| ((end - centre) / spread).clamp(-reach, reach));
        // A model often fails at the very end of a range.
        let inset = 0.5 * (to - from).min(1.0);
        [from, (from + inset).max(0.0).min(to - inset), to]
    }

    pub(super) fn score(&self, value: f64) -> f64 {
        (self.site.coordinate(value, 0.0) - self.site.support.centre) / self.site.support.spread
    }

    /// The value at a score, and the log of its derivative, up to a constant.
    pub(super) fn value(&self, score: f64) -> (f64, f64) {
        let Support { centre, spread, .. } = self.site.support;
        let (reply, log_derivative) = self.site.value(centre + spread * score);
        (reply.value, log_derivative)
    }
}

/// The lines of one block.
pub struct Lines<'a> {
    pub program: &'a Program,
    pub target: usize,
    pub queries: &'a [&'a Record],
    /// The numbers before theirs.
    pub trace: &'a Trace,
    /// Their own variable and index.
    pub number: (usize, usize),
    pub all: Vec<Line>,
    /// Kept for the sake of their buffers.
    pub lanes: &'a mut Vec<Lane>,
}

impl Lines<'_> {
    /// The event's margin at each line and score. A line's first score must be its usual one.
    ///
    /// It is NaN where the run fails, and where the prior is thinner than a normal is at `reach`. A Gumbel's lower
    /// tail is that thin within a few standard deviations, and what a model does there counts for nothing.
    pub(super) fn margins(&mut self, trials: &[(usize, f64)], reach: f64) -> Vec<f64> {
        let Self { program, queries, trace, number, ref mut all, .. } = *self;
        let lane = || Lane { skips_data: true, ..Lane::default() };
        self.lanes.resize_with(trials.len().max(self.lanes.len()), lane);
        let (lanes, target) = (&mut self.lanes[..trials.len()], Some(self.target));
        lanes.iter_mut().zip(trials).for_each(|(lane, &(line, _))| lane.reset(all[line].query));
        let values = Vec::from_iter(trials.iter().map(|&(line, score)| all[line].value(score)));
        // Each trial's log prior before any later unknown added to it.
        let mut log_priors = vec![None; trials.len()];
        let answer = |trial: usize, &Request { variable, index, support }: &Request| {
            if (variable, index) == number {
                return Reply { value: values[trial].0, edge: None };
            }
            if let Some(drawn) = trace.get(variable, index) {
                return Reply { value: drawn[all[trials[trial].0].lane], edge: None };
            }
            // The target does not read the later numbers, so any usual values will do.
            log_priors[trial].get_or_insert(lanes[trial].log_prior.get());
            let site = Site::new(support, Interval::ALL);
            site.reply(site.support.centre.max(site.range[0]).min(site.range[1])).0
        };
        let margin_units = &program.spec.unit_margins(target);
        program.run_answering(&Block { queries, target, margin_units, lanes }, answer);
        let margin = |(trial, lane): (usize, &Lane)| {
            let log_prior = log_priors[trial].unwrap_or(lane.log_prior.get()) + values[trial].1;
            let fall = *all[trials[trial].0].log_usual.get_or_insert(log_prior) - log_prior;
            let counts = lane.fault.borrow().is_none() && fall <= 0.5 * reach * reach + 1.0;
            lane.margin.get().filter(|_| counts).unwrap_or(f64::NAN)
        };
        lanes.iter().enumerate().map(margin).collect()
    }
}
