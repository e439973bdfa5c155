//! Markov chains over the unknowns and the parameters, with the density `p(x) p(θ) |f(x; θ)|`:
//! the pre-sampling of the paper's section 3.3.

use super::data::{Aim, Term, carry};
use super::flat::Column;
use crate::TrainError;
use crate::math::{Rng, normalise_logs, pick};
use crate::model::{Record, Role};

const CHAINS: usize = 256;
/// How many independent runs the chains' starts are picked from.
const CANDIDATES: usize = 4096;
const BURN_IN: usize = 200;
const SWEEPS_BETWEEN_DRAWS: usize = 4;

pub(super) struct Chains<'a> {
    aim: Aim<'a>,
    unknowns: &'a [Column],
    states: Vec<Term>,
    /// The length of a move, in units of the prior's spread.
    step: f64,
}

impl<'a> Chains<'a> {
    pub fn new(aim: Aim<'a>, unknowns: &'a [Column], rng: &mut Rng) -> Result<Self, TrainError> {
        let candidates = aim.simulate(CANDIDATES, rng)?;
        let mut weights: Vec<f64> = candidates.iter().map(Term::log_weight).collect();
        normalise_logs(&mut weights);
        let states = (0..CHAINS).map(|_| candidates[pick(&weights, rng.uniform())].clone());
        let mut chains = Self { aim, unknowns, states: states.collect(), step: 0.5 };
        for _ in 0..BURN_IN {
            chains.step *= (chains.sweep(rng) - 0.3).exp();
        }
        Ok(chains)
    }

    pub fn draw(&mut self, count: usize, rng: &mut Rng) -> Vec<Record> {
        let mut runs = Vec::new();
        while runs.len() < count {
            for _ in 0..SWEEPS_BETWEEN_DRAWS {
                self.sweep(rng);
            }
            runs.extend(self.states.iter().map(|state| state.run.clone()));
        }
        runs
    }

    /// A random step of the unknowns, then fresh parameters. Both draw fresh observations, whose
    /// density cancels. Returns the share of the steps that were accepted.
    fn sweep(&mut self, rng: &mut Rng) -> f64 {
        let mut moved = self.keeping(&[Role::Given, Role::Unknown, Role::Parameter]);
        for record in &mut moved {
            let length = self.step * rng.normal().exp();
            self.unknowns.iter().for_each(|column| column.nudge(record, length * rng.normal()));
        }
        let accepted = self.offer(&moved, rng);
        self.offer(&self.keeping(&[Role::Given, Role::Unknown]), rng);
        accepted
    }

    fn keeping(&self, roles: &[Role]) -> Vec<Record> {
        let spec = &self.aim.program.spec;
        self.states.iter().map(|state| carry(spec, &state.run, spec, roles)).collect()
    }

    fn offer(&mut self, records: &[Record], rng: &mut Rng) -> f64 {
        let log_density = |term: &Term| term.log_prior + term.value.abs().ln();
        let mut accepted = 0;
        for (state, offer) in self.states.iter_mut().zip(self.aim.complete(records, rng)) {
            let threshold = log_density(state) + rng.uniform().ln();
            if let Some(offer) = offer.filter(|offer| log_density(offer) > threshold) {
                (*state, accepted) = (offer, accepted + 1);
            }
        }
        f64::from(accepted) / CHAINS as f64
    }
}
