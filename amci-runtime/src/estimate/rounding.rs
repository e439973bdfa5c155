//! Measures the error from draws too near an end of their range for an `f64` to hold.
//!
//! The model sees such a draw at the nearest value that can be held. That is harmless unless the
//! likelihood or the target still changes there, as `1 / p` does. Its expectation may then be infinite,
//! though every weight is tame.

use super::pass::{Integrand, PassSums};
use crate::proposal::{Drawn, Proposal, replay_inside};

/// No term is believed to be off by more than the exponential of this. One step across a narrow ridge,
/// extended without limit, would make a negligible draw outweigh all the rest.
const MAX_LOG_CHANGE: f64 = 7.0;

impl PassSums {
    /// Adds each rounded draw's likely error to the tallies.
    pub fn add_rounding(
        &mut self,
        proposal: &dyn Proposal,
        target: Option<usize>,
        draws: &dyn Drawn,
        log_weights: &[f64],
        integrands: &[Integrand],
    ) {
        let mut rounded = draws.rounded().to_vec();
        rounded.retain(|number| log_weights[number.lane].is_finite());
        if rounded.is_empty() {
            return;
        }
        // Each is moved alone, since a ratio of two would not change if both moved.
        let number = |lane, variable, index| draws.number(lane, variable, index);
        let (program, query) = proposal.inputs();
        let moved = replay_inside(program, query, target, number, &rounded);
        for (number, moved) in rounded.iter().zip(&moved) {
            let lane = &draws.lanes()[number.lane];
            let by_likelihood = lane.log_likelihood.get() - moved.log_likelihood.get();
            for (integrand, tally) in integrands.iter().zip(&mut self.tallies) {
                let [near, far] = [lane, moved].map(|lane| integrand.at(lane).abs().ln());
                // As with the prior, the integrand is taken to follow a power law from here on.
                let log_change = (near - far + by_likelihood) * number.edge.halvings;
                if log_change.is_finite() && moved.fault.borrow().is_none() {
                    let change = log_change.min(MAX_LOG_CHANGE).exp_m1().abs();
                    let log_error = log_weights[number.lane] + near + change.ln();
                    tally.add_rounding(log_error);
                    self.faults.add_rounded(number.variable, log_error - tally.log_absolute_sum());
                }
            }
        }
    }
}
