//! Measures the mass that a proposal misses: far from its draws, just beyond them, and along an edge.

use super::climbing::ascend;
use super::design_points::design_points;
use super::hills::hilltops;
use super::refit::Trial;
use super::resampling::resample;
use super::search::{Coverage, explore, map_region, priors};
use super::{Integral, catastrophes, edges};
use crate::math::{Rng, normalise_logs, sorted_by};
use crate::proposal::{Component, Frame, Mixture, Particle, Points};

/// The proposal's own draws to look beyond. Fewer would often be too narrow a sample of it.
const USUAL_DRAWS: usize = 48;
/// A check spends one evaluation in this many just beyond the proposal's draws, if that would repay
/// making some of those.
const OVERSHOOT_PERIOD: usize = 4;
/// It tests for a valley once in this many evaluations, but no more than this many times.
const VALLEY_TESTS: (usize, usize) = (16, 6);
/// The steps that each hilltop climbs.
const HILLTOP_STEPS: usize = 40;
/// The draws that weigh a mapped region, and the most regions that one check weighs.
const WEIGHING_DRAWS: usize = 512;
const MAX_WEIGHED: usize = 2;
/// How many of the highest among those draws are handed on.
const KEPT_POINTS: usize = 8;

/// Points that spread further than the `known` ones, by `length` times the difference of two of those.
pub(super) fn overshoot(known: &Points, count: usize, length: f64, rng: &mut Rng) -> Points {
    let mut points = Points::zeros(known.nrows(), count);
    for mut point in points.column_iter_mut() {
        let [start, from, to] = [(); 3].map(|()| known.column(rng.below(known.ncols())));
        point.copy_from(&(start + (to - from) * length));
    }
    points
}

/// Equally weighted particles, from the values and the log weights of `count` of a proposal's draws, each of which
/// takes `cost` evaluations.
pub(super) fn usual_particles(
    integral: &Integral<'_>,
    own_draws: impl FnOnce(usize) -> (Points, Vec<f64>),
    [count, cost]: [usize; 2],
    rng: &mut Rng,
) -> Vec<Particle> {
    if !integral.budget.allows(count * (cost + 1)) {
        return Vec::new();
    }
    let (values, log_weights) = own_draws(count);
    let runs = integral.space.locate(&values, integral.target(), integral.margin_units());
    let pairs = integral.finish(runs).into_iter().zip(log_weights);
    let alive = pairs.filter(|(particle, _)| particle.log_integrand().is_finite());
    let (particles, mut weights): (Vec<_>, Vec<f64>) = alive
        .map(|(particle, log_weight)| {
            let log_term = log_weight + particle.log_value;
            (particle, log_term)
        })
        .unzip();
    normalise_logs(&mut weights);
    resample(&particles, &weights, particles.len(), rng)
}

/// The evaluations that a check would make if all of it had the size of one of its parts.
#[derive(Clone, Copy)]
pub(crate) struct CheckSize {
    /// For the part that looks just beyond the proposal's draws, and along an edge.
    pub near: usize,
    /// For the part that starts from the prior.
    pub far: usize,
    /// The least for the part of that which looks for other branches of an event.
    pub branches: usize,
    /// The least for the part that looks just beyond the proposal's draws.
    pub beyond: usize,
}

/// What a check has found a proposal to miss.
#[derive(Clone, Debug, Default)]
pub(crate) struct Miss {
    /// As a share of its estimate. It is infinite if the budget ended before the check did.
    pub share: f64,
    /// Points in each region that was weighed.
    pub missed_points: Vec<Particle>,
}

impl Coverage<'_> {
    /// Searches as widely as `size` says, and weighs the regions of any suspects.
    ///
    /// `log_rarity` is the log of an event's probability, which tells how far out to look.
    /// `own_draws` gives the values of so many of the proposal's draws, and their log weights.
    /// `earlier` are the points that other checks of it found, which are suspects again.
    pub fn missed(
        &self,
        integral: &Integral<'_>,
        size: CheckSize,
        log_rarity: f64,
        (own_draws, earlier): (impl FnOnce(usize) -> (Points, Vec<f64>), &[Particle]),
        rng: &mut Rng,
    ) -> Miss {
        let starts = priors(integral.dimension(), log_rarity);
        let mut lines = size.near / 2 / edges::LINE_COST;
        let outside =
            if lines > 1 { edges::outside(integral, &starts[0], rng) } else { Vec::new() };
        lines = if outside.is_empty() { 0 } else { lines };
        let [share, least] = [size.near / OVERSHOOT_PERIOD, size.beyond]
            .map(|it| if it > USUAL_DRAWS { it } else { 0 });
        let beyond = share.max(least);
        let valleys = (size.far / VALLEY_TESTS.0).min(VALLEY_TESTS.1);
        let left = size.near - lines * edges::LINE_COST - share;
        let half = (left * size.far / size.near.max(1)).saturating_sub(valleys) / 2;
        let [climbers, others] = explore(integral, &starts, [half; 2], rng);
        let mut arrived = Vec::new();
        if log_rarity < 0.0 {
            let stalled = climbers.iter().filter(|it| !self.is_high(it));
            arrived = design_points(integral, stalled, [size.far, size.branches], rng);
        }
        let mut suspects = [climbers, others].concat();
        let mut tops = hilltops(integral, &suspects, valleys);
        ascend(integral, &mut tops, HILLTOP_STEPS, rng);
        suspects.truncate(half / 2);
        suspects.append(&mut tops);
        suspects.append(&mut arrived);
        suspects.extend_from_slice(earlier);
        self.keep_suspects(integral, &mut suspects);
        let usual = match lines.max(beyond.min(USUAL_DRAWS)) {
            0 => Vec::new(),
            count => usual_particles(integral, own_draws, [count, self.scoring_cost.max(1)], rng),
        };
        // Climbers go to the top of a hill, and so seldom find that a proposal ends part of the way down it.
        if beyond > 0 && !usual.is_empty() {
            let (frame, length) = (Frame::default(), (integral.dimension() as f64).powf(-0.25));
            let points = overshoot(&frame.points(&usual), beyond, length, rng);
            let mut near = integral.probe(&points, &frame);
            self.keep_suspects(integral, &mut near);
            suspects.append(&mut near);
        }
        if beyond > 0 && integral.aim.is_some() && log_rarity == 0.0 {
            // Among many unknowns it may still be well below the top of its hill, so its height says little.
            let mut huge = Vec::from_iter(catastrophes::search(integral, &usual, beyond, rng));
            self.keep_unseen(integral, &mut huge);
            suspects.append(&mut huge);
        }
        let mut miss = self.weigh(integral, suspects, rng);
        miss.share += self.own_share
            * edges::sliver_share(integral, [&usual[..lines.min(usual.len())], &outside], |all| {
                self.paid_shares(integral, all)
            });
        if integral.budget.has_refused() {
            miss.share = f64::INFINITY;
        }
        miss
    }

    fn weigh(&self, integral: &Integral<'_>, mut suspects: Vec<Particle>, rng: &mut Rng) -> Miss {
        let dimension = integral.dimension();
        let (mut regions, mut missed_points) = (Vec::new(), Vec::new());
        while !suspects.is_empty() && missed_points.len() < MAX_WEIGHED {
            let suspect = suspects.remove(0);
            let found = map_region(integral, &suspect, self, rng);
            regions.extend(found.into_iter().map(|region| Component { mass: 1.0, ..region }));
            missed_points.push(suspect);
            let mixture = Mixture::new(regions.clone(), dimension);
            let log_weights = &|particles: &[Particle]| mixture.log_weights(particles);
            Coverage { log_weights, scoring_cost: 0, ..*self }
                .keep_suspects(integral, &mut suspects);
        }
        if regions.is_empty() {
            return Miss::default();
        }
        let trial = Trial::new(integral, Mixture::new(regions, dimension), WEIGHING_DRAWS, rng);
        let shares = self.paid_shares(integral, &trial.particles);
        let unseen: f64 = shares.iter().zip(&trial.weights).map(|(share, it)| share * it).sum();
        let share = (unseen.ln() + trial.log_total - self.log_total).exp().min(f64::MAX);
        // A suspect may lie at a region's fringe, where the next fit would not think it worth a component.
        let inside = trial.particles.into_iter().zip(shares).filter(|(_, share)| *share > 0.0);
        let highest = sorted_by(inside, |(it, _)| -it.log_integrand()).into_iter();
        missed_points.extend(highest.map(|(it, _)| it).take(KEPT_POINTS));
        Miss { share, missed_points }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::adapt::{Aim, Budget};
    use crate::math::LN_SQRT_2PI;
    use crate::model::Lane;
    use crate::prelude::*;
    use crate::proposal::Space;

    const SIZE: CheckSize = CheckSize { near: 1000, far: 1000, branches: 0, beyond: 0 };

    model! {
        /// Climbers seldom reach so narrow a posterior.
        Ridge {
            prior {
                a ~ Normal(0, 1);
                b ~ Normal(0, 1);
                c[i in 0..4] ~ Normal(0, 1);
            }
            likelihood {
                y ~ Normal(a + b, 0.05);
                z[i in 0..4] ~ Normal(c[i], 0.01);
            }
            target mean { a }
        }

        Beyond {
            prior { x ~ Normal(0, 1); }
            target fails { x > 5.0 }
        }

        /// A narrow ridge meets the event's edge far out, on both sides.
        BothEnds {
            prior { x[i in 0..3] ~ Normal(0, 1); }
            likelihood { y ~ Normal(x[0] - x[1], 0.05); }
            target fails { (x[0] + x[1] + x[2]).abs() > 30.0 }
        }
    }

    fn coverage(
        log_weights: &(dyn Fn(&[Particle]) -> Vec<f64> + Sync),
        log_total: f64,
    ) -> Coverage<'_> {
        Coverage {
            log_weights,
            scoring_cost: 0,
            log_total,
            own_share: 1.0,
            log_unseen: log_total + 1.0,
        }
    }

    /// In how many of 40 checks a proposal that is perfect up to `end` along the ridge is found to miss 1%.
    fn detections(end: f64) -> usize {
        let (program, query) = (Ridge::program(), Ridge { y: 4.0, z: [0.0; 4] }.record());
        let (space, budget) = (Space::new(&program, &query), Budget::unlimited());
        let integral = Integral::new(&space, None, &budget);
        let variance: f64 = 2.0025;
        let log_total = -8.0 / variance - 0.5 * variance.ln() - 5.0 * LN_SQRT_2PI;
        let along = |it: &Particle| (it.numbers[0].value - it.numbers[1].value) / 2_f64.sqrt();
        let log_weight = |it: &Particle| if along(it) < end { log_total } else { f64::INFINITY };
        let log_weights = &|particles: &[Particle]| particles.iter().map(log_weight).collect();
        let coverage = coverage(log_weights, log_total);
        let is_detected = |&seed: &u64| {
            let own_draws = |count| {
                let (rng, mut values) = (&mut Rng::new(!seed), Vec::new());
                while values.len() < 6 * count {
                    let (sum, gap) = (4.0 + 0.05 * rng.normal(), rng.normal() * 2_f64.sqrt());
                    if gap < end * 2_f64.sqrt() {
                        values.extend([0.5 * (sum + gap), 0.5 * (sum - gap)]);
                        values.extend([(); 4].map(|()| 0.01 * rng.normal()));
                    }
                }
                (Points::from_vec(6, count, values), vec![0.0; count])
            };
            coverage.missed(&integral, SIZE, 0.0, (own_draws, &[]), &mut Rng::new(seed)).share
                > 0.01
        };
        (0..40).filter(is_detected).count()
    }

    #[test]
    fn a_proposal_that_ends_part_of_the_way_down_a_hill_is_found_out() {
        // Beyond 1.64 lies 5% of a normal.
        assert!(detections(1.64) >= 38, "{}", detections(1.64));
        assert_eq!(detections(f64::INFINITY), 0);
    }

    #[test]
    fn a_second_design_point_of_a_very_rare_event_is_found() {
        let (program, query) = (BothEnds::program(), BothEnds { y: 0.0 }.record());
        let (space, budget) = (Space::new(&program, &query), Budget::unlimited());
        let size = |lane: &Lane| lane.output(0);
        let integral = Integral::new(&space, Some(Aim { target: 0, size: &size }), &budget);
        // The sum is independent of the data, and beyond 30 it is nearly exponential with a rate of 10.
        let log_rarity = crate::math::normal_cdf(-30.0 / 3_f64.sqrt()).ln();
        let log_total = log_rarity - 0.5 * 2.0025_f64.ln() - LN_SQRT_2PI;
        let log_weight =
            |it: &Particle| if it.numbers[2].value > 0.0 { log_total } else { f64::INFINITY };
        let log_weights = &|particles: &[Particle]| particles.iter().map(log_weight).collect();
        let coverage = coverage(log_weights, log_total);
        for seed in 0..40 {
            let own_draws = |count| {
                let rng = &mut Rng::new(!seed);
                let draw = |_| {
                    let mean = (30.0 - rng.uniform().ln() / 10.0) / 3.0;
                    let (gap, lean) = (0.025 * rng.normal(), rng.normal() / 6_f64.sqrt());
                    [mean + lean + gap, mean + lean - gap, mean - 2.0 * lean]
                };
                let values = Vec::from_iter((0..count).flat_map(draw));
                (Points::from_vec(3, count, values), vec![0.0; count])
            };
            let miss =
                coverage.missed(&integral, SIZE, log_rarity, (own_draws, &[]), &mut Rng::new(seed));
            assert!(miss.share > 0.1, "{seed}: {}", miss.share);
        }
    }

    #[test]
    fn a_region_that_an_earlier_check_found_is_weighed_again() {
        let (program, query) = (Ridge::program(), Ridge { y: 4.0, z: [0.0; 4] }.record());
        let (space, budget) = (Space::new(&program, &query), Budget::unlimited());
        let integral = Integral::new(&space, None, &budget);
        let log_total = -8.0 / 2.0025 - 0.5 * 2.0025_f64.ln() - 5.0 * LN_SQRT_2PI;
        // The proposal lacks the half of the ridge where `a` is the greater.
        let is_missed = |it: &Particle| it.numbers[0].value > it.numbers[1].value;
        let log_weight = |it: &Particle| if is_missed(it) { f64::INFINITY } else { log_total };
        let log_weights = &|particles: &[Particle]| particles.iter().map(log_weight).collect();
        let coverage = coverage(log_weights, log_total);
        let point = Points::from_vec(6, 1, vec![2.5, 1.5, 0.0, 0.0, 0.0, 0.0]);
        let found = integral.evaluate(&point, &Frame::default());
        let (size, rng) = (CheckSize { near: 16, far: 16, ..SIZE }, &mut Rng::new(0));
        let [alone, again] = [&[], &found[..]].map(|earlier| {
            let own_draws = |_| unreachable!("so small a check makes none");
            coverage.missed(&integral, size, 0.0, (own_draws, earlier), rng).share
        });
        assert!(alone == 0.0 && (0.3..0.7).contains(&again), "{alone}, {again}");
    }

    #[test]
    fn a_sliver_at_an_edge_is_measured_within_a_factor_of_four() {
        let (program, query, budget) = (Beyond::program(), Beyond {}.record(), Budget::unlimited());
        let (space, size) = (Space::new(&program, &query), |lane: &Lane| lane.output(0));
        let integral = Integral::new(&space, Some(Aim { target: 0, size: &size }), &budget);
        // Beyond 5, a normal is nearly exponential with this rate.
        let (rate, log_total) = (5.19, crate::math::normal_cdf(-5.0).ln());
        for (share, seed) in
            [0.0, 0.005, 0.05].into_iter().flat_map(|it| (0..5).map(move |seed| (it, seed)))
        {
            let start = 5.0 + share / rate;
            let log_weight =
                |it: &Particle| if it.numbers[0].value < start { f64::INFINITY } else { log_total };
            let log_weights = &|particles: &[Particle]| particles.iter().map(log_weight).collect();
            let coverage = coverage(log_weights, log_total);
            let own_draws = |count| {
                let rng = &mut Rng::new(!seed);
                (
                    Points::from_fn(1, count, |_, _| start - rng.uniform().ln() / rate),
                    vec![0.0; count],
                )
            };
            let found = coverage
                .missed(&integral, SIZE, log_total, (own_draws, &[]), &mut Rng::new(seed))
                .share;
            assert!((share / 4.0..=4.0 * share).contains(&found), "{share}: {found}");
        }
    }
}
