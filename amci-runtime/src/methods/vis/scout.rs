//! A search for likely states that owes nothing to any proposal.
//!
//! Importance weights look tame when the proposal misses a whole mode, so no test on the draws
//! alone can notice. States found another way can.

use super::FactorGraph;
use super::graph::Factor;
use crate::math::{Rng, normalise_logs, pick};

const CHAINS: usize = 128;
/// Sweeps over which each chain is cooled from the uniform distribution to the graph's.
const COOLING_SWEEPS: usize = 24;
/// Further sweeps, each of which yields a state.
const KEPT_SWEEPS: usize = 8;

/// Possible states, spread roughly as the graph's own, from independent annealed Gibbs chains.
pub(super) fn likely_states(graph: &FactorGraph) -> Vec<Vec<usize>> {
    let factors: Vec<Factor> = graph.factors.iter().map(Factor::softened).collect();
    let mut rng = Rng::new(0);
    let mut found = Vec::new();
    let mut conditional = Vec::new();
    for _ in 0..CHAINS {
        let mut state = vec![0; graph.cardinalities.len()];
        for sweep in 0..COOLING_SWEEPS + KEPT_SWEEPS {
            let coldness = (sweep as f64 / COOLING_SWEEPS as f64).powi(2).min(1.0);
            for (variable, touching) in graph.touching.iter().enumerate() {
                conditional.clear();
                for value in 0..graph.cardinalities[variable] {
                    state[variable] = value;
                    let logs =
                        touching.iter().map(|&f| factors[f].at(&state, &graph.cardinalities));
                    conditional.push(coldness * logs.sum::<f64>());
                }
                normalise_logs(&mut conditional);
                state[variable] = pick(&conditional, rng.uniform());
            }
            if sweep >= COOLING_SWEEPS && graph.log_density(&state) > f64::NEG_INFINITY {
                found.push(state.clone());
            }
        }
    }
    found
}
