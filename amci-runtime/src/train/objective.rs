//! The gradient that fits a proposal, on one shard of a training batch.
//!
//! The paper weights each query by its answer, so rare ones are barely trained. Here each query
//! counts the same. A few draws from the proposal itself get importance weights `w`, normalised
//! within their query, and the loss is `−Σ (w − v) ln q`. The `v` are the weights that a perfect
//! proposal would have given, so the gradient's noise vanishes as the proposal becomes perfect.

use super::outliers::{influence_shares, lead_shares};
use super::queries::Example;
use super::{Queries, TrainError};
use crate::estimate::Part;
use crate::math::{PointSet, Rng, mix_seed, normalise_logs};
use crate::model::{Lane, Program, Record};
use crate::net::{Graph, Weights};
use crate::proposal::{Batch, Drawn, Draws, Network, Overdispersion, Segment, replay};

/// A batch is cut into this many shards whatever the threads, so they do not change the result.
pub(super) const SHARDS: usize = 4;
/// Draws in one shard. Its activations then stay in cache.
pub(super) const SHARD_LANES: usize = 256;
/// With one draw each, its queries should hold about this many numbers in all, and be at least this many.
const SHARD_INPUTS: usize = 2048;
const FEWEST_QUERIES: usize = 32;

/// What one step asks of a proposal.
#[derive(Clone, Copy)]
pub(super) struct Objective<'a> {
    /// Draws for each query. With 1, the draw is the query's own simulated latent, and the loss is
    /// the paper's equation 6.
    pub draws: usize,
    /// The part of the proposal's target that it is for.
    pub part: Option<Part>,
    pub margin_units: &'a [f64],
    /// A draw that misses an event still gets the weight `exp(margin / softness)`. Training can then
    /// follow the margin to an event that it would never hit.
    pub softness: f64,
    /// How many times as long one side of a component may be as the other, before it is penalised.
    pub max_scale_ratio: Option<f64>,
    /// The power, from 0 to 1, of a real target, or of a likelihood that has no simulated latents. Raising it
    /// slowly keeps a sharply peaked one from pulling the proposal into just one of its modes.
    pub inverse_temperature: f64,
    /// The overdispersion of ordinary queries.
    pub overdispersion: f64,
    /// The share of queries that are widened further, to look for mass that the proposal lacks,
    /// and the most that they are widened by.
    pub scouting: (f64, f64),
    /// The share of queries whose draws all get one arbitrary category. A category shows its worth only
    /// once the other unknowns fit it, and ordinary queries fit them only to those that already have weight.
    pub pinned_share: f64,
    /// The weights before the last step, if that step's effect is to be measured.
    pub previous: Option<&'a Weights>,
}

#[derive(Default)]
pub(super) struct Shard {
    pub gradient: Vec<f32>,
    pub counts: Counts,
}

/// How a batch's ordinary queries went.
#[derive(Clone, Copy, Default)]
pub(super) struct Counts {
    pub queries: f64,
    /// Those where no draw had any weight.
    pub lost: f64,
    /// The sum of their effective shares of draws.
    pub efficiency: f64,
    /// The Kullback–Leibler divergence that the last step caused, or 0 if it was not measured.
    pub movement: f64,
    /// Whether a simulated latent lay where the proposal never draws.
    pub has_cut_latent: bool,
}

impl std::ops::Add for Counts {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self {
            queries: self.queries + other.queries,
            lost: self.lost + other.lost,
            efficiency: self.efficiency + other.efficiency,
            movement: self.movement + other.movement,
            has_cut_latent: self.has_cut_latent || other.has_cut_latent,
        }
    }
}

impl Objective<'_> {
    pub fn shard(
        &self,
        queries: &Queries<'_>,
        network: &Network,
        draws: &mut Draws,
        seed: u64,
    ) -> Result<Shard, TrainError> {
        let (program, target) = (queries.program, network.wiring.target);
        let mut rng = Rng::new(seed);
        let examples = if self.draws == 1 {
            known_examples(queries, target, &mut rng)?
        } else {
            queries.draw(SHARD_LANES / self.draws, target, &mut rng)?
        };
        let count = examples.len();
        let runs: Vec<&Record> = examples.iter().map(|example| &example.run).collect();
        let answers = target.map_or(1, |target| program.spec.targets[target].width());
        let elements: Vec<usize> = runs.iter().map(|_| rng.below(answers)).collect();
        let may_pin =
            self.pinned_share > 0.0 && network.profile.has_scalar_categories(&program.spec);
        let segments: Vec<Segment> = (0..count)
            .map(|query| self.segment(mix_seed(seed, query as u64), may_pin, &mut rng))
            .collect();
        let mut given = self.latents(queries, &examples, target, &elements);
        for (latent, segment) in given.iter_mut().step_by(self.draws).zip(&segments) {
            *latent = latent.filter(|_| !segment.is_pinned);
        }

        let mut graph = Graph::recorded(&network.weights);
        let conditioned = &network.condition(&program.spec, &mut graph, &runs, &elements);
        let batch = Batch {
            queries: &runs,
            conditioned,
            segments: &segments,
            given: &given,
            noise: &[],
            target,
            margin_units: self.margin_units,
        };
        draws.draw(program, network, &mut graph, &batch);

        let shift = target.map_or(0.0, |target| program.spec.targets[target].shift);
        let (mut coefficients, mut counts) = (Vec::with_capacity(SHARD_LANES), Counts::default());
        for (query, segment) in segments.iter().enumerate() {
            let lanes = query * self.draws..(query + 1) * self.draws;
            if self.draws == 1 {
                // At this size the gradient's noise is like that of the steps with several draws.
                let size = 4.0 / (count as f32).sqrt();
                coefficients.push(size * f32::from(draws.log_fit(query).is_finite()));
                continue;
            }
            let log_fits: Vec<f64> = lanes
                .clone()
                .map(|lane| {
                    draws.log_fit(lane) + self.log_value(&draws.lanes[lane], elements[query], shift)
                })
                .map(|log_fit| if log_fit.is_finite() { log_fit } else { f64::NEG_INFINITY })
                .collect();
            let log_overdispersions: Vec<f64> =
                lanes.map(|lane| draws.log_overdispersion(lane)).collect();
            let efficiency =
                self.push_coefficients(&log_fits, &log_overdispersions, &mut coefficients);
            if segment.overdispersion.factor == self.overdispersion && !segment.is_pinned {
                let lost = f64::from(efficiency == 0.0);
                counts = counts + Counts { queries: 1.0, lost, efficiency, ..Counts::default() };
            }
        }
        let is_cut =
            |lane: usize| given[lane].is_some() && draws.log_proposal(lane) == f64::NEG_INFINITY;
        counts.has_cut_latent = (0..given.len()).step_by(self.draws).any(is_cut);
        self.limit_queries(draws, &mut coefficients);
        let gradient = draws.gradient(graph, &coefficients, self.max_scale_ratio);
        if let Some(previous) = self.previous {
            counts.movement = movement(program, network, previous, batch, &elements, draws);
        }
        Ok(Shard { gradient, counts })
    }

    /// Scales down the queries that would drown the rest.
    fn limit_queries(&self, draws: &Draws, coefficients: &mut [f32]) {
        let fit = |lane: usize| draws.log_fit(lane) - draws.log_spread(lane);
        let fits = Vec::from_iter((0..coefficients.len()).map(fit));
        let shares = influence_shares(&draws.sensitivities(), self.draws)
            .into_iter()
            .zip(lead_shares(&fits, self.draws));
        for ((first, second), own) in shares.zip(coefficients.chunks_mut(self.draws)) {
            own.iter_mut().for_each(|coefficient| *coefficient *= first * second);
        }
    }

    fn segment(&self, seed: u64, may_pin: bool, rng: &mut Rng) -> Segment {
        let (share, widest) = self.scouting;
        let factor = if rng.uniform() < share {
            self.overdispersion * widest.powf(rng.uniform())
        } else {
            self.overdispersion
        };
        let is_pinned = may_pin && rng.uniform() < self.pinned_share;
        let overdispersion = Overdispersion::by(factor);
        Segment { is_pinned, ..Segment::new(PointSet::Sobol { seed }, self.draws, overdispersion) }
    }

    /// A query's simulated latent takes the place of its first draw, wherever the proposal should have mass. That
    /// brings back any mode that the proposal has dropped. For the posterior or an event, it also
    /// removes the bias of normalising a few weights. For a real target it adds one, which vanishes as
    /// the proposal becomes perfect.
    fn latents<'a>(
        &self,
        queries: &Queries<'_>,
        examples: &'a [Example],
        target: Option<usize>,
        elements: &[usize],
    ) -> Vec<Option<&'a Record>> {
        let runs: Vec<&Record> = examples.iter().map(|example| &example.run).collect();
        let replayed = self.part.map(|part| (part, replay(queries.program, &runs, target)));
        let shift = target.map_or(0.0, |target| queries.program.spec.targets[target].shift);
        let lanes = |(query, example): (usize, &'a Example)| {
            let is_inside = replayed.as_ref().is_some_and(|(part, all)| {
                all[query].fault.borrow().is_none()
                    && part.of(all[query].output(elements[query]) - shift) != 0.0
            });
            let is_used =
                self.draws == 1 || (example.has_latent && (target.is_none() || is_inside));
            (0..self.draws).map(move |lane| (is_used && lane == 0).then_some(&example.run))
        };
        examples.iter().enumerate().flat_map(lanes).collect()
    }

    /// The log of what the proposal should be, over the posterior.
    fn log_value(&self, lane: &Lane, element: usize, shift: f64) -> f64 {
        let Some(part) = self.part else {
            return (self.inverse_temperature - 1.0) * lane.log_likelihood.get();
        };
        if lane.fault.borrow().is_some() {
            return f64::NEG_INFINITY;
        }
        match (part.of(lane.output(element) - shift).abs(), lane.margin.get()) {
            (0.0, Some(margin)) if shift == 0.0 => margin.min(0.0) / self.softness,
            (value, _) => self.inverse_temperature * value.ln(),
        }
    }

    /// Appends one query's `w − v`, and returns its effective share of draws.
    fn push_coefficients(
        &self,
        log_fits: &[f64],
        log_overdispersions: &[f64],
        coefficients: &mut Vec<f32>,
    ) -> f64 {
        let mut perfect: Vec<f64> = log_overdispersions.iter().map(|log| -log).collect();
        let mut actual: Vec<f64> =
            log_fits.iter().zip(&perfect).map(|(fit, log)| fit + log).collect();
        normalise_logs(&mut perfect);
        normalise_logs(&mut actual);
        if actual.iter().all(|&weight| weight == 0.0) {
            coefficients.extend(actual.iter().map(|_| 0.0));
            return 0.0;
        }
        let second_moment: f64 = actual
            .iter()
            .zip(&perfect)
            .map(|(actual, perfect)| actual * actual / perfect.max(1e-300))
            .sum();
        let difference = |(weight, perfect): (&f64, &f64)| {
            Some(weight - perfect).filter(|gap| gap.abs() > 1e-9).unwrap_or(0.0) as f32
        };
        coefficients.extend(actual.iter().zip(&perfect).map(difference));
        second_moment.recip()
    }
}

/// A query for each lane, or fewer if they are large. Those cost far more to read than a draw does.
fn known_examples(
    queries: &Queries<'_>,
    target: Option<usize>,
    rng: &mut Rng,
) -> Result<Vec<Example>, TrainError> {
    let mut examples = queries.draw_known(FEWEST_QUERIES, target, rng)?;
    let size = |example: &Example| -> usize {
        queries.program.spec.inputs(None).map(|(id, _)| example.run.numbers(id).len()).sum()
    };
    let usual = examples.iter().map(size).sum::<usize>() / FEWEST_QUERIES;
    let count =
        (SHARD_INPUTS / usual.max(1)).next_power_of_two().clamp(FEWEST_QUERIES, SHARD_LANES);
    examples.extend(queries.draw_known(count - FEWEST_QUERIES, target, rng)?);
    Ok(examples)
}

/// This shard's share of the divergence between the weights that made `draws` and `previous`.
fn movement(
    program: &Program,
    network: &Network,
    previous: &Weights,
    batch: Batch<'_>,
    elements: &[usize],
    draws: &mut Draws,
) -> f64 {
    let drawn: Vec<Record> = draws.records(&program.spec);
    let given = &drawn.iter().map(Some).collect::<Vec<_>>();
    let score = |weights, draws: &mut Draws| {
        let graph = &mut Graph::forward(weights);
        let conditioned = &network.condition(&program.spec, graph, batch.queries, elements);
        draws.draw(program, network, graph, &Batch { conditioned, given, target: None, ..batch });
    };
    // Rounding would pass for movement, and stop all learning.
    if !draws.rounded().is_empty() {
        score(&network.weights, draws);
    }
    let log_densities: Vec<f64> =
        (0..draws.lanes.len()).map(|lane| draws.log_proposal(lane)).collect();
    // Categories that the proposal has all but ruled out swing widely, and to no effect.
    let counts: Vec<f64> =
        (0..draws.lanes.len()).map(|lane| (-draws.log_spread(lane)).exp()).collect();
    score(previous, draws);
    let changes =
        log_densities.iter().enumerate().map(|(lane, now)| now - draws.log_proposal(lane));
    // The cap keeps a few draws beside a cliff from speaking for all.
    let squares = changes
        .zip(counts)
        .filter(|(change, _)| change.is_finite())
        .map(|(change, count)| count * change.powi(2).min(1.0));
    0.5 * squares.sum::<f64>() / (SHARDS * log_densities.len()) as f64
}
