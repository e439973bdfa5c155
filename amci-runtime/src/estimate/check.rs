//! The independent check: a search, apart from a proposal's own draws, for mass that they miss.

use super::pass::{Integrand, Pass};
use crate::adapt::{Aim, Budget, CheckSize, Coverage, Integral, Miss};
use crate::diagnostics::POOR_EFFICIENCY;
use crate::math::{PointSet, Rng, ln_sum_exp};
use crate::model::Lane;
use crate::proposal::{Overdispersion, Particle, Points, Proposal, Segment, Space};

/// The search makes one evaluation for this many draws, within these limits.
const DRAWS_PER_EVALUATION: usize = 6;
const EVALUATIONS: (usize, usize) = (16, 1 << 13);
/// Beside the draws, a search of this size finds a miss of a few percent. A loose answer can bear a smaller one.
const NEAR_A_LOOSE_ANSWER: usize = 1024;
/// The rarer an event, the fewer like it training has seen, and the likelier another branch of it is to matter.
/// However few its draws, the search for those gets so many evaluations for each unit of `-ln p`, up to a limit.
const FOR_DEPTH: (f64, f64) = (4.0, 512.0);
/// A proposal that learns an event's edge can also form a cliff where there is none, in another number's tail.
/// The search just beyond its draws then gets one evaluation for this many draws, up to a limit.
const BESIDE_A_LEARNED_EDGE: (usize, usize) = (3, 512);
/// A solved edge needs so few draws that a search of their size would seldom find another branch behind it.
const BEHIND_A_SOLVED_EDGE: usize = 1024;
/// A term counts as unseen once it is this many times the largest that was drawn.
const BEYOND_LARGEST: f64 = 2.0;
/// A miss fails the check if it is over this many standard errors, and over this share of the answer's
/// size. A smaller one is added to the error bar.
const TOLERATED: (f64, f64) = (2.0, 3e-4);

/// How many evaluations to spend on checking this many draws, which have this share of effective ones.
/// Poor weights show a query that the proposal was not made for, however precise its answer seems.
fn evaluations_for(samples: f64, efficiency: f64) -> usize {
    let suspicion = (POOR_EFFICIENCY / efficiency).powi(2).max(1.0);
    ((samples * suspicion) as usize / DRAWS_PER_EVALUATION).clamp(EVALUATIONS.0, EVALUATIONS.1)
}

/// What keeps a proposal's draws inside its event.
#[derive(Clone, Copy)]
struct EventEdge {
    is_learned: bool,
    is_solved: bool,
}

/// The size of the check for draws that are `shortfall` times too few for the default precision. A far region
/// is as hard to find whatever its mass, so that search is sized for the draws that were saved too.
fn size_for(
    samples: f64,
    efficiency: f64,
    [shortfall, log_rarity]: [f64; 2],
    edge: EventEdge,
    (evaluations_left, evaluations_per_draw): (usize, usize),
) -> CheckSize {
    let most = evaluations_left / 4 / evaluations_per_draw;
    let [own, far] = [1.0, shortfall].map(|it| evaluations_for(samples * it, efficiency).min(most));
    let branches = ((FOR_DEPTH.0 * -log_rarity).min(FOR_DEPTH.1) as usize).min(most);
    let (period, limit) = BESIDE_A_LEARNED_EDGE;
    // Each of those points may be scored too.
    let beyond =
        if edge.is_learned { (samples as usize / period).min(limit).min(most / 2) } else { 0 };
    let behind = if edge.is_solved { BEHIND_A_SOLVED_EDGE.min(evaluations_left / 8) } else { 0 };
    CheckSize {
        near: own.max(far.min(NEAR_A_LOOSE_ANSWER)),
        far: far.max(behind),
        branches,
        beyond,
    }
}

/// Why an answer with this relative error fails the check, if it does.
pub(super) fn failure(missed: f64, relative_error: f64) -> Option<String> {
    (missed > TOLERATED.1.max(TOLERATED.0 * relative_error)).then(|| match missed {
        f64::INFINITY => "`max_evaluations` ended its independent check".to_owned(),
        _ => {
            let percent = crate::math::brief(100.0 * missed / (1.0 + missed));
            format!("an independent search found that the draws miss {percent}% of the mass")
        }
    })
}

/// The values and the log weights of a few fresh draws.
pub(super) fn own_draws(proposal: &dyn Proposal, count: usize, seed: u64) -> (Points, Vec<f64>) {
    let (program, query) = proposal.inputs();
    let numbers = program.unknown_numbers(query);
    let mut values = Points::zeros(numbers.len().max(1), count);
    let mut log_weights = vec![f64::NEG_INFINITY; count];
    let segment = Segment::new(PointSet::Sobol { seed }, count, Overdispersion::LEAST);
    proposal.draw(&[segment], None, &mut |draws| {
        for (lane, log_weight) in draws.log_weights().into_iter().enumerate() {
            // Each component of a mixture lends a block, and only one gives a lane its weight.
            if log_weights[lane] == f64::NEG_INFINITY {
                log_weights[lane] = log_weight;
                for (row, &(variable, index)) in numbers.iter().enumerate() {
                    values[(row, lane)] = draws.number(lane, variable, index).unwrap_or(f64::NAN);
                }
            }
        }
    });
    (values, log_weights)
}

impl Pass<'_> {
    /// Whether the proposal had to learn where its event ends, since no bounds kept all its draws inside.
    fn has_learned_edge(&self) -> bool {
        let targets = &self.proposal.inputs().0.spec.targets;
        let is_unbounded = self.target.is_some_and(|target| targets[target].bounded.is_empty());
        self.sums.tallies[0].hits < self.samples()
            || (is_unbounded && !self.proposal.has_solved_edge())
    }

    /// Searches for what these draws miss of `integrands`, each of which has the log of a sum beside it.
    /// The result is the sum of the misses, each as a share of that sum. `log_rarity` is the log of an
    /// event's probability, and otherwise 0. The search is sized for `shortfall` times the draws.
    pub fn check(
        &self,
        integrands: &[(usize, f64)],
        log_rarity: f64,
        (shortfall, budget): (f64, &Budget),
        seed: u64,
    ) -> Miss {
        let (program, query) = self.proposal.inputs();
        let space = Space::new(program, query);
        let samples = self.samples() as f64;
        let efficiency = self.sums.tallies[0].ess() / samples;
        let edge = EventEdge {
            is_learned: log_rarity < 0.0 && self.has_learned_edge(),
            is_solved: self.proposal.has_solved_edge(),
        };
        let allowance = (budget.left(), self.proposal.evaluations_per_draw());
        let check_size = size_for(samples, efficiency, [shortfall, log_rarity], edge, allowance);
        // Several integrands are searched as one, in which each counts alike.
        let log_sum = integrands.iter().map(|&(_, log_sum)| log_sum).fold(f64::MAX, f64::min);
        let scaled = |&(index, own): &(usize, f64)| (self.integrands[index], (log_sum - own).exp());
        let terms: Vec<(Integrand, f64)> = integrands.iter().map(scaled).collect();
        let size = |lane: &Lane| terms.iter().map(|(it, scale)| scale * it.at(lane).abs()).sum();
        let largest =
            |&(index, own): &(usize, f64)| self.sums.tallies[index].log_unit + log_sum - own;
        let log_largest = ln_sum_exp(&integrands.iter().map(largest).collect::<Vec<_>>());
        let own_share = |&(index, log_sum): &(usize, f64)| {
            (self.sums.tallies[index].log_absolute_sum() - log_sum).exp()
        };
        let log_weights = |particles: &[Particle]| {
            self.proposal.log_weights(&space, particles, self.overdispersion)
        };
        let coverage = Coverage {
            log_weights: &log_weights,
            scoring_cost: self.proposal.evaluations_per_score(),
            log_total: log_sum - samples.ln(),
            own_share: integrands.iter().map(own_share).fold(0.0, f64::max),
            log_unseen: log_largest + BEYOND_LARGEST.ln(),
        };
        let aim = self.target.map(|target| Aim { target, size: &size });
        let (integral, rng) = (Integral::new(&space, aim, budget), &mut Rng::new(seed));
        let own_draws = |count| own_draws(&*self.proposal, count, seed);
        coverage.missed(
            &integral,
            check_size,
            log_rarity,
            (own_draws, &self.miss.missed_points),
            rng,
        )
    }
}
