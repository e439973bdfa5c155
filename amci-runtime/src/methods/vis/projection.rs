//! Four ways to approximate a graph by independent variables.

use std::collections::BTreeSet;

use super::eliminate::Elimination;
use super::graph::Factor;
use super::{Error, FactorGraph};
use crate::math::{Rng, ln_sum_exp, pick};

const MOST_SWEEPS: usize = 500;
/// A sweep that moves no log probability by more than this is the last.
const TOLERANCE: f64 = 1e-6;
/// The share of the old logs that the two approximate Rényi projections keep: the paper's ε.
const DAMPING: f64 = 0.5;
/// No state is less likely than `e` to this power, so that a projection misses none of the graph.
const LOG_FLOOR: f64 = -30.0;

/// A distribution of independent variables that approximates a [`FactorGraph`].
///
/// Every state keeps some probability, so any projection is a valid proposal.
#[derive(Clone, Debug, PartialEq)]
pub struct Projection {
    marginals: Vec<Vec<f64>>,
    logs: Vec<Vec<f64>>,
    converged: bool,
}

impl Projection {
    /// Every state equally likely. As a proposal, this is plain Monte Carlo.
    pub fn uniform(graph: &FactorGraph) -> Self {
        Self::by_sweeps(graph, 0.0, |variable, logs| logs[variable].clone())
    }

    /// The mean-field or information projection, which minimises `KL(q ‖ p)` (equation 5).
    ///
    /// It fits one mode closely and all but ignores the others.
    pub fn mean_field(graph: &FactorGraph) -> Self {
        let factors: Vec<Factor> = graph.factors.iter().map(Factor::softened).collect();
        Self::by_sweeps(graph, 0.0, |variable, logs| {
            let mut expected = vec![0.0; graph.cardinalities[variable]];
            for factor in graph.touching[variable].iter().map(|&index| &factors[index]) {
                factor.for_each(&graph.cardinalities, |states, log| {
                    let (own, others) = split(factor, variable, states, |v, _, s| logs[v][s]);
                    expected[own] += others.exp() * log;
                });
            }
            expected
        })
    }

    /// The exact Rényi projection of order 2 (equation 7). Among independent proposals, it gives
    /// the partition function its smallest variance.
    ///
    /// # Errors
    /// [`Error::TooLarge`] if one sweep of variable elimination needs more than about 30 million
    /// table entries. A binary grid of 8 × 8 is accepted, and one of 12 × 12 is not.
    pub fn renyi(graph: &FactorGraph) -> Result<Self, Error> {
        let variables: Vec<usize> = (0..graph.cardinalities.len()).collect();
        let squares = squares(graph);
        let whole = renyi_plan(graph, &variables, &squares, "use the minimum-entropy projection")?;
        Ok(Self::by_sweeps(graph, 0.0, |variable, logs| renyi_update(&whole, variable, logs)))
    }

    /// The paper's heuristic for the Rényi projection (equation 10). Each variable is fitted to the
    /// nearby factors of least entropy, over at most `max_variables` variables: the paper's
    /// `v_max`, which it sets to 7.
    ///
    /// Under strong coupling, overlapping regions can amplify each other's errors and settle on a
    /// proposal far worse than the uniform one. Prefer [`minka`](Self::minka) there.
    ///
    /// # Errors
    /// If `max_variables` is 0, or so large that the sums are [too large](Error::TooLarge).
    pub fn min_entropy(graph: &FactorGraph, max_variables: usize) -> Result<Self, Error> {
        if max_variables == 0 {
            return Err(Error::Invalid("`max_variables` must be at least 1".into()));
        }
        let squares = squares(graph);
        let entropies: Vec<f64> = graph.factors.iter().map(Factor::entropy).collect();
        let mut regions = Vec::new();
        for variable in 0..graph.cardinalities.len() {
            let (variables, chosen) = region(graph, &entropies, variable, max_variables);
            let factors = chosen.iter().map(|&index| &squares[index]);
            // A region may cost what the exact projection of a graph of its size may.
            regions.push(renyi_plan(graph, &variables, factors, "lower `max_variables`")?);
        }
        Ok(Self::by_sweeps(graph, DAMPING, |variable, logs| {
            renyi_update(&regions[variable], variable, logs)
        }))
    }

    /// Minka's message passing for the Rényi projection (equation 11), which fits each factor as if
    /// the others were already exact.
    pub fn minka(graph: &FactorGraph) -> Self {
        // The logs of the paper's γ, by factor and then by place in its scope.
        let blank = |&variable: &usize| vec![0.0; graph.cardinalities[variable]];
        let mut messages: Vec<Vec<Vec<f64>>> =
            graph.factors.iter().map(|factor| factor.scope.iter().map(blank).collect()).collect();
        let factors: Vec<Factor> = graph.factors.iter().map(Factor::softened).collect();
        Self::by_sweeps(graph, 0.0, |variable, logs| {
            let mut product = blank(&variable);
            for &index in &graph.touching[variable] {
                let (factor, messages) = (&factors[index], &mut messages[index]);
                let mut terms = vec![Vec::new(); product.len()];
                factor.for_each(&graph.cardinalities, |states, log| {
                    let tilt =
                        |v: usize, place: usize, s: usize| logs[v][s] - 2.0 * messages[place][s];
                    let (own, others) = split(factor, variable, states, tilt);
                    terms[own].push(2.0 * log + others);
                });
                let fresh = normalised(terms.iter().map(|terms| 0.5 * ln_sum_exp(terms)).collect());
                let place = factor.scope.iter().take_while(|&&other| other != variable).count();
                for ((message, fresh), total) in
                    messages[place].iter_mut().zip(fresh).zip(&mut product)
                {
                    *message = DAMPING * *message + (1.0 - DAMPING) * fresh;
                    *total += *message;
                }
            }
            product
        })
    }

    /// The probability of each state of one variable, or `None` if there is no such variable.
    pub fn marginal(&self, variable: usize) -> Option<&[f64]> {
        self.marginals.get(variable).map(Vec::as_slice)
    }

    /// Whether the iteration settled. If not, the proposal is still valid, but may be a poor one.
    pub fn converged(&self) -> bool {
        self.converged
    }

    /// Replaces each variable's logs in turn by `update(variable, logs)`, until they settle.
    fn by_sweeps(
        graph: &FactorGraph,
        damping: f64,
        mut update: impl FnMut(usize, &[Vec<f64>]) -> Vec<f64>,
    ) -> Self {
        let mut logs: Vec<Vec<f64>> =
            graph.cardinalities.iter().map(|&states| normalised(vec![0.0; states])).collect();
        let converged = (0..MOST_SWEEPS).any(|_| {
            let mut largest_move: f64 = 0.0;
            for variable in 0..logs.len() {
                let (old, fresh) = (&logs[variable], normalised(update(variable, &logs)));
                let damped =
                    old.iter().zip(fresh).map(|(old, fresh)| fresh + damping * (old - fresh));
                let new = normalised(damped.collect());
                largest_move =
                    old.iter().zip(&new).map(|(a, b)| (a - b).abs()).fold(largest_move, f64::max);
                logs[variable] = new;
            }
            largest_move < TOLERANCE
        });
        let marginals =
            logs.iter().map(|logs| logs.iter().map(|log| log.exp()).collect()).collect();
        Self { marginals, logs, converged }
    }

    pub(super) fn fits(&self, graph: &FactorGraph) -> bool {
        self.logs.iter().map(Vec::len).eq(graph.cardinalities.iter().copied())
    }

    pub(super) fn draw(&self, rng: &mut Rng, state: &mut [usize]) {
        for (value, marginal) in state.iter_mut().zip(&self.marginals) {
            *value = pick(marginal, rng.uniform());
        }
    }

    pub(super) fn log_density(&self, state: &[usize]) -> f64 {
        state.iter().zip(&self.logs).map(|(&value, logs)| logs[value]).sum()
    }
}

/// Log probabilities in proportion to `exp(logs)`, none far below the floor.
fn normalised(mut logs: Vec<f64>) -> Vec<f64> {
    let peak = logs.iter().copied().fold(f64::NEG_INFINITY, f64::max);
    // If every state is impossible the difference is NaN, and `max` makes them all equal.
    logs.iter_mut().for_each(|log| *log = (*log - peak).max(LOG_FLOOR));
    let total = ln_sum_exp(&logs);
    logs.iter_mut().for_each(|log| *log -= total);
    logs
}

/// For one entry of a factor: the state of `variable`, and the sum over the other variables of
/// `term(variable, place in the scope, state)`.
fn split(
    factor: &Factor,
    variable: usize,
    states: &[usize],
    term: impl Fn(usize, usize, usize) -> f64,
) -> (usize, f64) {
    let (mut own, mut others) = (0, 0.0);
    for (place, (&other, &state)) in factor.scope.iter().zip(states).enumerate() {
        if other == variable {
            own = state;
        } else {
            others += term(other, place, state);
        }
    }
    (own, others)
}

fn squares(graph: &FactorGraph) -> Vec<Factor> {
    let square = |factor: &Factor| Factor {
        scope: factor.scope.clone(),
        logs: factor.logs.iter().map(|log| 2.0 * log).collect(),
    };
    graph.factors.iter().map(square).collect()
}

/// Plans the sums of one sweep of equation 7 over `variables`.
fn renyi_plan<'a>(
    graph: &'a FactorGraph,
    variables: &[usize],
    squares: impl IntoIterator<Item = &'a Factor>,
    advice: &'static str,
) -> Result<Elimination<'a>, Error> {
    // Holding one variable back multiplies the tables' sizes by its number of states.
    let repeats = variables.iter().map(|&variable| graph.cardinalities[variable]).sum();
    Elimination::plan(&graph.cardinalities, variables, squares, repeats)
        .ok_or(Error::TooLarge { variables: variables.len(), advice })
}

/// Equation 7: `qᵢ ∝ √(Σ p² / q₋ᵢ)`, summed over the elimination's other variables.
fn renyi_update(elimination: &Elimination, variable: usize, logs: &[Vec<f64>]) -> Vec<f64> {
    let reciprocal = |&other: &usize| Factor {
        scope: vec![other],
        logs: logs[other].iter().map(|log| -log).collect(),
    };
    let reciprocals: Vec<Factor> =
        elimination.order.iter().filter(|&&other| other != variable).map(reciprocal).collect();
    elimination.sum(&reciprocals, Some(variable)).iter().map(|sum| 0.5 * sum).collect()
}

/// The variables and factors that the heuristic fits `centre` to. Its own factors come first, then
/// those that touch the region so far, by least entropy. One that would not fit is passed over.
fn region(
    graph: &FactorGraph,
    entropies: &[f64],
    centre: usize,
    max_variables: usize,
) -> (Vec<usize>, Vec<usize>) {
    let (mut variables, mut chosen) = (BTreeSet::from([centre]), Vec::new());
    // Non-negative floats sort as their bits do.
    let priority =
        |is_distant: bool, index: usize| (is_distant, entropies[index].abs().to_bits(), index);
    let mut seen: BTreeSet<usize> = graph.touching[centre].iter().copied().collect();
    let mut queue: BTreeSet<_> = seen.iter().map(|&index| priority(false, index)).collect();
    while let Some((_, _, index)) = queue.pop_first() {
        let scope = graph.factors[index].scope.iter();
        let fresh: Vec<usize> = scope.copied().filter(|v| !variables.contains(v)).collect();
        if variables.len() + fresh.len() <= max_variables {
            chosen.push(index);
            let nearby = fresh.iter().flat_map(|&variable| &graph.touching[variable]);
            queue.extend(
                nearby.filter(|&&next| seen.insert(next)).map(|&next| priority(true, next)),
            );
            variables.extend(fresh);
        }
    }
    (variables.into_iter().collect(), chosen)
}
