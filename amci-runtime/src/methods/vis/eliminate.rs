//! Exact sums over a product of tables, by variable elimination in logs.

use std::borrow::Cow;
use std::collections::{BTreeMap, BTreeSet};

use super::graph::Factor;
use crate::math::ln_sum_exp;

/// The most table entries that the sums of one plan may visit, which is about a second's work.
const MOST_ENTRIES: usize = 1 << 25;

/// Some of a graph's factors, and an order in which to sum out their variables.
pub(super) struct Elimination<'a> {
    cardinalities: &'a [usize],
    factors: Vec<&'a Factor>,
    pub order: Vec<usize>,
    rank: BTreeMap<usize, usize>,
}

impl<'a> Elimination<'a> {
    /// Always takes next the variable whose table would be smallest. Gives `None` if `repeats` sums
    /// in that order would be too much work. The factors may read only `variables`.
    pub fn plan(
        cardinalities: &'a [usize],
        variables: &[usize],
        factors: impl IntoIterator<Item = &'a Factor>,
        repeats: usize,
    ) -> Option<Self> {
        let factors: Vec<&Factor> = factors.into_iter().collect();
        // Each variable counts as its own neighbour.
        let mut neighbours: BTreeMap<usize, BTreeSet<usize>> =
            variables.iter().map(|&variable| (variable, BTreeSet::from([variable]))).collect();
        for factor in &factors {
            for variable in &factor.scope {
                neighbours.get_mut(variable)?.extend(&factor.scope);
            }
        }
        let size = |scope: &BTreeSet<usize>| {
            let size =
                scope.iter().try_fold(1_usize, |size, &v| size.checked_mul(cardinalities[v]));
            size.unwrap_or(usize::MAX)
        };
        let mut queue: BTreeSet<_> =
            neighbours.iter().map(|(&v, scope)| (size(scope), v)).collect();
        let mut budget = MOST_ENTRIES / repeats.max(1);
        let mut order = Vec::new();
        while let Some((entries, variable)) = queue.pop_first() {
            budget = budget.checked_sub(entries)?;
            order.push(variable);
            let mut joined = neighbours.remove(&variable)?;
            joined.remove(&variable);
            for &other in &joined {
                let scope = neighbours.get_mut(&other)?;
                queue.remove(&(size(scope), other));
                scope.remove(&variable);
                scope.extend(&joined);
                queue.insert((size(scope), other));
            }
        }
        let rank = order.iter().enumerate().map(|(rank, &variable)| (variable, rank)).collect();
        Some(Self { cardinalities, factors, order, rank })
    }

    /// The log of the product of its factors and `extra`, summed over every variable but `kept`: one
    /// number for each state of `kept`, or a single number if there is none.
    pub fn sum(&self, extra: &[Factor], kept: Option<usize>) -> Vec<f64> {
        let last = self.order.len();
        let bucket_of = |factor: &Factor| {
            let summed = factor.scope.iter().filter(|&&variable| Some(variable) != kept);
            summed.map(|variable| self.rank[variable]).min().unwrap_or(last)
        };
        let mut buckets: Vec<Vec<Cow<Factor>>> = vec![Vec::new(); last + 1];
        for factor in self.factors.iter().copied().chain(extra) {
            buckets[bucket_of(factor)].push(Cow::Borrowed(factor));
        }
        for (rank, &variable) in self.order.iter().enumerate() {
            if Some(variable) != kept {
                let message = self.sum_out(variable, &std::mem::take(&mut buckets[rank]));
                buckets[bucket_of(&message)].push(Cow::Owned(message));
            }
        }
        let entry =
            |factor: &Factor, state| factor.logs[if factor.scope.is_empty() { 0 } else { state }];
        (0..kept.map_or(1, |variable| self.cardinalities[variable]))
            .map(|state| buckets[last].iter().map(|factor| entry(factor, state)).sum())
            .collect()
    }

    fn sum_out(&self, variable: usize, factors: &[Cow<Factor>]) -> Factor {
        let mut scope: Vec<usize> = factors.iter().flat_map(|f| f.scope.iter().copied()).collect();
        scope.retain(|&other| other != variable);
        scope.sort_unstable();
        scope.dedup();

        // How far each factor's entry moves when one variable moves up by one state.
        let strides = |variable: usize| -> Vec<usize> {
            let stride = |factor: &Cow<Factor>| {
                let place = factor.scope.iter().position(|&other| other == variable)?;
                Some(factor.scope[place + 1..].iter().map(|&v| self.cardinalities[v]).product())
            };
            factors.iter().map(|factor| stride(factor).unwrap_or(0)).collect()
        };
        let inner = strides(variable);
        let outer: Vec<_> = scope.iter().map(|&v| (self.cardinalities[v], strides(v))).collect();

        let size = outer.iter().map(|(states, _)| states).product();
        let mut logs = Vec::with_capacity(size);
        let mut states = vec![0; scope.len()];
        let mut entries = vec![0; factors.len()];
        let mut terms = vec![0.0; self.cardinalities[variable]];
        for _ in 0..size {
            terms.fill(0.0);
            for ((factor, entry), stride) in factors.iter().zip(&entries).zip(&inner) {
                for (state, term) in terms.iter_mut().enumerate() {
                    *term += factor.logs[entry + state * stride];
                }
            }
            logs.push(ln_sum_exp(&terms));
            for (state, (count, strides)) in states.iter_mut().zip(&outer).rev() {
                *state += 1;
                entries.iter_mut().zip(strides).for_each(|(entry, stride)| *entry += stride);
                if *state < *count {
                    break;
                }
                *state = 0;
                entries
                    .iter_mut()
                    .zip(strides)
                    .for_each(|(entry, stride)| *entry -= count * stride);
            }
        }
        Factor { scope, logs }
    }
}
