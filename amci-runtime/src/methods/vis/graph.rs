//! Discrete factor graphs.

use super::Error;
use super::eliminate::Elimination;
use crate::math::ln_sum_exp;

/// The most states that one variable may have.
pub(super) const MOST_STATES: usize = 1 << 20;

/// An unnormalised distribution over discrete variables: a product of tables.
///
/// Variables and their states are numbered from 0.
#[derive(Clone, Debug, PartialEq)]
pub struct FactorGraph {
    pub(super) cardinalities: Vec<usize>,
    pub(super) factors: Vec<Factor>,
    /// For each variable, the factors that read it.
    pub(super) touching: Vec<Vec<usize>>,
}

/// A table of logs. The last variable of the scope changes fastest.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Factor {
    pub scope: Vec<usize>,
    pub logs: Vec<f64>,
}

impl FactorGraph {
    /// A graph with no factors, whose variable `i` has `cardinalities[i]` states.
    pub fn new(cardinalities: &[usize]) -> Result<Self, Error> {
        for (variable, &states) in cardinalities.iter().enumerate() {
            check_cardinality(variable, states).map_err(Error::Invalid)?;
        }
        let touching = vec![Vec::new(); cardinalities.len()];
        Ok(Self { cardinalities: cardinalities.to_vec(), factors: Vec::new(), touching })
    }

    /// Multiplies the graph by a table of non-negative numbers, one for each joint state of the
    /// variables in `scope`. The last of those variables changes fastest.
    pub fn add_factor(&mut self, scope: &[usize], values: &[f64]) -> Result<(), Error> {
        if let Some(entry) = values.iter().position(|value| !(0.0..f64::INFINITY).contains(value)) {
            let value = values[entry];
            return Err(
                self.bad_factor(format!("entry {entry} is {value}, not a finite number ≥ 0"))
            );
        }
        self.add_log_factor(scope, &values.iter().map(|value| value.ln()).collect::<Vec<_>>())
    }

    /// As [`add_factor`](Self::add_factor), from the logs of the entries. −∞ forbids a state.
    pub fn add_log_factor(&mut self, scope: &[usize], logs: &[f64]) -> Result<(), Error> {
        let size = self.table_size(scope).map_err(|cause| self.bad_factor(cause))?;
        if logs.len() != size {
            let cause = format!("it has {} entries, but its variables need {size}", logs.len());
            return Err(self.bad_factor(cause));
        }
        if let Some(entry) = logs.iter().position(|&log| log.is_nan() || log == f64::INFINITY) {
            return Err(self.bad_factor(format!("the log of entry {entry} is {}", logs[entry])));
        }
        for &variable in scope {
            self.touching[variable].push(self.factors.len());
        }
        self.factors.push(Factor { scope: scope.to_vec(), logs: logs.to_vec() });
        Ok(())
    }

    /// Fixes a variable to one state. For a Bayesian network, the partition function is then the
    /// probability of everything observed.
    pub fn observe(&mut self, variable: usize, state: usize) -> Result<(), Error> {
        let states = self.table_size(&[variable]).map_err(Error::Invalid)?;
        if state >= states {
            let cause = format!("variable {variable} has {states} states, so no state {state}");
            return Err(Error::Invalid(cause));
        }
        let values: Vec<f64> = (0..states).map(|other| f64::from(other == state)).collect();
        self.add_factor(&[variable], &values)
    }

    /// How many states each variable has.
    pub fn cardinalities(&self) -> &[usize] {
        &self.cardinalities
    }

    /// The log of the product of the factors. It is −∞ for a state that the graph does not have.
    pub fn log_density(&self, state: &[usize]) -> f64 {
        let exists = state.len() == self.cardinalities.len()
            && state.iter().zip(&self.cardinalities).all(|(value, states)| value < states);
        if !exists {
            return f64::NEG_INFINITY;
        }
        self.factors.iter().map(|factor| factor.at(state, &self.cardinalities)).sum()
    }

    /// The exact log of the partition function, by variable elimination.
    ///
    /// # Errors
    /// [`Error::TooLarge`] if that needs more than about 30 million table entries.
    pub fn exact_log_partition(&self) -> Result<f64, Error> {
        let variables: Vec<usize> = (0..self.cardinalities.len()).collect();
        let too_large = Error::TooLarge { variables: variables.len(), advice: "use a `Sampler`" };
        let elimination = Elimination::plan(&self.cardinalities, &variables, &self.factors, 1);
        Ok(ln_sum_exp(&elimination.ok_or(too_large)?.sum(&[], None)))
    }

    /// How many entries a table over `scope` has, or what is wrong with the scope.
    pub(super) fn table_size(&self, scope: &[usize]) -> Result<usize, String> {
        scope.iter().enumerate().try_fold(1_usize, |size, (place, &variable)| {
            let count = self.cardinalities.len();
            let states = self.cardinalities.get(variable).ok_or_else(|| {
                format!("there is no variable {variable}: the graph has {count}, numbered from 0")
            })?;
            if scope[..place].contains(&variable) {
                return Err(format!("variable {variable} is listed twice"));
            }
            size.checked_mul(*states).ok_or_else(|| "the table is too large to store".into())
        })
    }

    fn bad_factor(&self, cause: String) -> Error {
        Error::Invalid(format!("factor {}: {cause}", self.factors.len()))
    }
}

pub(super) fn check_cardinality(variable: usize, states: usize) -> Result<(), String> {
    if (1..=MOST_STATES).contains(&states) {
        Ok(())
    } else {
        Err(format!("variable {variable} has {states} states, but must have 1 to {MOST_STATES}"))
    }
}

impl Factor {
    /// The entry for a state of the whole graph.
    #[inline]
    pub fn at(&self, state: &[usize], cardinalities: &[usize]) -> f64 {
        let entry = self.scope.iter().fold(0, |entry, &v| entry * cardinalities[v] + state[v]);
        self.logs[entry]
    }

    /// Calls `visit` with the states of the scope and the log of each entry.
    pub fn for_each(&self, cardinalities: &[usize], mut visit: impl FnMut(&[usize], f64)) {
        let mut states = vec![0; self.scope.len()];
        for &log in &self.logs {
            visit(&states, log);
            for (state, &variable) in states.iter_mut().zip(&self.scope).rev() {
                *state += 1;
                if *state < cardinalities[variable] {
                    break;
                }
                *state = 0;
            }
        }
    }

    /// The entropy of the table, once normalised.
    pub fn entropy(&self) -> f64 {
        let total = ln_sum_exp(&self.logs);
        let possible = self.logs.iter().filter(|log| log.is_finite());
        possible.map(|log| (total - log) * (log - total).exp()).sum()
    }

    /// The table with its zeros raised to a tiny share of its smallest other entry, for the
    /// searches that would otherwise see every move as infinitely bad.
    pub fn softened(&self) -> Self {
        let smallest = self.logs.iter().copied().filter(|log| log.is_finite()).reduce(f64::min);
        let floor = smallest.unwrap_or(0.0) - 30.0;
        let logs = self.logs.iter().map(|log| log.max(floor)).collect();
        Self { scope: self.scope.clone(), logs }
    }
}
