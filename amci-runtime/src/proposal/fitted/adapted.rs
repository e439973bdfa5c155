//! A fitted mixture as the proposal for its query.

use super::{Mixture, Particle, Runs, Space};
use crate::model::{Lane, Program, Record};
use crate::proposal::{BlindSpots, Drawn, Proposal, Rounded, Segment};

/// A mixture, for the query that it was fitted to.
#[derive(Clone, Copy)]
pub(crate) struct Adapted<'a> {
    pub space: &'a Space<'a>,
    pub mixture: &'a Mixture,
}

impl Proposal for Adapted<'_> {
    fn inputs(&self) -> (&Program, &Record) {
        (self.space.program, self.space.query)
    }

    fn draw(&self, segments: &[Segment], target: Option<usize>, read: &mut dyn FnMut(&dyn Drawn)) {
        let margin_units = self.space.program.spec.no_margins(target);
        read(&(*self, self.mixture.draw(self.space, segments, target, &margin_units)));
    }

    fn log_weights(&self, _: &Space<'_>, particles: &[Particle], _: f64) -> Vec<f64> {
        self.mixture.log_weights(particles)
    }

    fn evaluations_per_score(&self) -> usize {
        0
    }

    /// All the draws can lie on one side of a step, as they do in an all but certain event.
    fn hidden_error(&self, samples: usize, _: f64, _: BlindSpots) -> f64 {
        0.5 / samples as f64
    }
}

impl Drawn for (Adapted<'_>, Runs) {
    fn lanes(&self) -> &[Lane] {
        &self.1.lanes
    }

    fn log_weights(&self) -> Vec<f64> {
        self.0.mixture.log_weights(&self.1.particles)
    }

    fn log_overdispersion(&self, lane: usize) -> f64 {
        self.0.mixture.log_overdispersion(&self.1.particles[lane])
    }

    fn rounded(&self) -> &[Rounded] {
        &self.1.rounded
    }

    fn number(&self, lane: usize, variable: usize, index: usize) -> Option<f64> {
        let numbers = self.0.space.numbers(&self.1.particles[lane], variable);
        numbers.get(index).map(|number| number.value)
    }
}
