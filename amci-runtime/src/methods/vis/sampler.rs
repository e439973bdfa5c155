//! Importance sampling from one projection, or from a mixture of two with a control variate.

use super::{Error, FactorGraph, Projection, scout};
use crate::Answer;
use crate::diagnostics::average::{self, mean};
use crate::math::{Rng, ln_sum_exp};

/// An answer is doubted if the scouted states imply this many times the variance that it saw.
const LARGEST_HIDDEN_VARIANCE: f64 = 2.0;

/// How many of a mixture's draws come from its first projection: the paper's α.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Share {
    /// This fraction of them, strictly between 0 and 1.
    Fixed(f64),
    /// This many, but at most half, so that the fraction shrinks as the sample grows.
    Shrinking(usize),
}

/// Estimates a graph's partition function and expectations by importance sampling.
///
/// Building one runs a short annealed Gibbs search of the graph. An answer is `ok` only if its
/// error bar also accounts for the states that the search found, which exposes a proposal that
/// misses a mode. A mode that the search misses too goes unnoticed.
#[derive(Clone, Debug)]
pub struct Sampler<'a> {
    graph: &'a FactorGraph,
    main: &'a Projection,
    extra: Option<(&'a Projection, Share)>,
    scouted: Vec<(Vec<usize>, Densities)>,
}

/// The logs of the densities at one state.
#[derive(Clone, Copy, Debug)]
struct Densities {
    graph: f64,
    main: f64,
    extra: f64,
}

/// Weighted states, with `f` at each.
#[derive(Default)]
struct Draws {
    /// In units of `exp(log_unit)`.
    weights: Vec<f64>,
    log_unit: f64,
    /// `q_extra / q_mixture − 1`, whose expectation is 0. The other component's is a multiple of it.
    controls: Vec<f64>,
    values: Vec<f64>,
}

impl<'a> Sampler<'a> {
    /// Draws from one projection.
    ///
    /// # Errors
    /// If the projection's variables are not the graph's.
    pub fn new(graph: &'a FactorGraph, proposal: &'a Projection) -> Result<Self, Error> {
        Self::build(graph, proposal, None)
    }

    /// Draws a set share from `first` and the rest from `second`, weights them as one mixture, and
    /// uses the components as control variates (equation 13). The paper's `first` is the mean
    /// field, and its `second` the minimum-entropy projection.
    ///
    /// # Errors
    /// If a projection's variables are not the graph's, or the share leaves one with no draws.
    pub fn mixture(
        graph: &'a FactorGraph,
        first: &'a Projection,
        second: &'a Projection,
        share: Share,
    ) -> Result<Self, Error> {
        match share {
            Share::Fixed(fraction) if fraction > 0.0 && fraction < 1.0 => {}
            Share::Shrinking(1..) => {}
            _ => {
                return Err(Error::Invalid(format!(
                    "the share {share:?} leaves a projection no draws"
                )));
            }
        }
        Self::build(graph, second, Some((first, share)))
    }

    fn build(
        graph: &'a FactorGraph,
        main: &'a Projection,
        extra: Option<(&'a Projection, Share)>,
    ) -> Result<Self, Error> {
        if !main.fits(graph) || extra.is_some_and(|(extra, _)| !extra.fits(graph)) {
            return Err(Error::Invalid("the projection is of a graph with other variables".into()));
        }
        let mut sampler = Self { graph, main, extra, scouted: Vec::new() };
        for state in scout::likely_states(graph) {
            let densities = sampler.densities(&state);
            sampler.scouted.push((state, densities));
        }
        Ok(sampler)
    }

    /// Estimates `ln Z`, the log of the sum over all states of the product of the factors.
    ///
    /// The standard error is that of the log, which is the relative error of `Z`.
    pub fn log_partition(&self, samples: usize, seed: u64) -> Answer {
        self.estimate(None, samples, seed)
    }

    /// Estimates the expectation of `f(state)` under the normalised graph.
    ///
    /// The proposal knows nothing of `f`. For a rare event, add it to a copy of the graph as a
    /// factor, and subtract the two log partition functions.
    pub fn expectation(&self, f: impl Fn(&[usize]) -> f64, samples: usize, seed: u64) -> Answer {
        self.estimate(Some(&f), samples, seed)
    }

    fn estimate(&self, f: Option<Function>, samples: usize, seed: u64) -> Answer {
        if samples == 0 {
            return average::no_draws();
        }
        self.try_estimate(f, samples, seed).unwrap_or_else(|note| average::failure(samples, note))
    }

    fn try_estimate(
        &self,
        f: Option<Function>,
        samples: usize,
        seed: u64,
    ) -> Result<Answer, String> {
        let extra_draws = match self.extra {
            None => 0,
            Some((_, Share::Shrinking(draws))) => draws.min(samples / 2),
            Some((_, Share::Fixed(fraction))) => {
                ((fraction * samples as f64).round() as usize).max(1).min(samples - 1)
            }
        };
        // The weights use the share that was really drawn, or rounding would bias them.
        let share = extra_draws as f64 / samples as f64;
        let mut rng = Rng::new(seed);
        let mut state = vec![0; self.graph.cardinalities.len()];
        let mut draws = Draws::default();
        for index in 0..samples {
            let extra = self.extra.filter(|_| index < extra_draws);
            extra.map_or(self.main, |(extra, _)| extra).draw(&mut rng, &mut state);
            let densities = self.densities(&state);
            draws.push(densities, share, value_at(f, &state, &densities)?);
        }
        let log_total = ln_sum_exp(&draws.weights);
        if log_total == f64::NEG_INFINITY {
            return Err("every draw was a state that the graph forbids".into());
        }
        let mut scouted = Draws::default();
        for (state, densities) in &self.scouted {
            scouted.push(*densities, share, value_at(f, state, densities)?);
        }
        let log_unit = log_total - (samples as f64).ln();
        Ok(summarise(&draws.in_units_of(log_unit), &scouted.in_units_of(log_unit), f.is_some()))
    }

    fn densities(&self, state: &[usize]) -> Densities {
        let main = self.main.log_density(state);
        let extra = self.extra.map_or(main, |(extra, _)| extra.log_density(state));
        Densities { graph: self.graph.log_density(state), main, extra }
    }
}

type Function<'a> = &'a dyn Fn(&[usize]) -> f64;

fn value_at(f: Option<Function>, state: &[usize], densities: &Densities) -> Result<f64, String> {
    match f.filter(|_| densities.graph > f64::NEG_INFINITY).map_or(1.0, |f| f(state)) {
        value if value.is_finite() => Ok(value),
        value => Err(format!("f is {value} at the state {state:?}")),
    }
}

impl Draws {
    /// Adds a state, with its weight as a log until [`Self::in_units_of`] is called.
    fn push(&mut self, densities: Densities, share: f64, value: f64) {
        let Densities { graph, main, extra } = densities;
        let (mixture, control) = if share == 0.0 {
            (main, 0.0)
        } else {
            let peak = main.max(extra);
            let part = (extra - peak).exp();
            let whole = share * part + (1.0 - share) * (main - peak).exp();
            (peak + whole.ln(), part / whole - 1.0)
        };
        self.weights.push(graph - mixture);
        self.controls.push(control);
        self.values.push(value);
    }

    fn in_units_of(mut self, log_unit: f64) -> Self {
        self.weights.iter_mut().for_each(|weight| *weight = (*weight - log_unit).exp());
        Self { log_unit, ..self }
    }

    /// The least-squares line of `terms` against the control, as its intercept and slope.
    fn regress(&self, terms: &[f64]) -> (f64, f64) {
        let (centre, level) = (mean(&self.controls), mean(terms));
        let spread: f64 = self.controls.iter().map(|control| (control - centre).powi(2)).sum();
        // A control this flat comes from two equal projections, and is only rounding.
        if spread < 1e-12 * terms.len() as f64 {
            return (level, 0.0);
        }
        let products =
            self.controls.iter().zip(terms).map(|(c, term)| (c - centre) * (term - level));
        let slope = products.sum::<f64>() / spread;
        (level - slope * centre, slope)
    }
}

fn summarise(draws: &Draws, scouted: &Draws, is_expectation: bool) -> Answer {
    let count = draws.weights.len() as f64;
    let products: Vec<f64> = draws.weights.iter().zip(&draws.values).map(|(w, f)| w * f).collect();
    let (mut total, mut total_slope) = draws.regress(&draws.weights);
    let (mut moment, mut moment_slope) = draws.regress(&products);
    let overcorrected = total <= 0.0;
    if overcorrected {
        (total, total_slope, moment, moment_slope) = (1.0, 0.0, mean(&products), 0.0);
    }
    let (log_partition, expectation) = (draws.log_unit + total.ln(), moment / total);

    let residual = |draws: &Draws, index: usize| {
        let (weight, control) = (draws.weights[index], draws.controls[index]);
        if is_expectation {
            let slope = moment_slope - expectation * total_slope;
            (weight * (draws.values[index] - expectation) - slope * control) / total
        } else {
            (weight - total_slope * control) / total - 1.0
        }
    };
    let residuals: Vec<f64> =
        (0..draws.weights.len()).map(|index| residual(draws, index)).collect();
    let mut answer = if is_expectation {
        average::answer(expectation, &residuals, 0.0)
    } else {
        // However even the weights, one more draw could have had none.
        average::answer(log_partition, &residuals, 1.0 / count)
    };
    answer.log_evidence = Some(log_partition);
    average::check_ess(&mut answer, &draws.weights);
    if overcorrected {
        average::doubt(&mut answer, "the control variate made Z negative, and was left out");
    }
    if is_expectation {
        let possible = draws.values.iter().zip(&draws.weights).filter(|(_, weight)| **weight > 0.0);
        average::check_variety(&mut answer, possible.map(|(value, _)| *value));
    }

    // Under the graph, residual² / weight has the mean that residual² has under the proposal.
    // Light states are left out: the draws see those, and the search can overrate them.
    let heavy = (0..scouted.weights.len()).filter(|&index| scouted.weights[index] > total);
    let implied: f64 =
        heavy.map(|index| residual(scouted, index).powi(2) * total / scouted.weights[index]).sum();
    let seen = answer.std_error.map_or(f64::INFINITY, |error| count * error * error);
    if scouted.weights.is_empty() {
        average::doubt(&mut answer, "a search found no possible state to check against");
    } else if implied.is_nan()
        || implied > LARGEST_HIDDEN_VARIANCE * seen * scouted.weights.len() as f64
    {
        average::doubt(&mut answer, "the proposal almost never draws some likely states");
    }
    answer
}
