//! The independent check: a search, apart from a proposal's own draws, for mass that they miss.

use super::pass::{Integrand, Pass};
use crate::adapt::{Aim, Budget, Coverage, Integral, Miss};
use crate::math::{PointSet, Rng, ln_sum_exp};
use crate::model::Lane;
use crate::proposal::{Overdispersion, Particle, Points, Proposal, Segment, Space};

/// The search makes one evaluation for this many draws, within these limits.
const DRAWS_PER_EVALUATION: usize = 6;
const EVALUATIONS: (usize, usize) = (16, 1 << 13);
/// A term counts as unseen once it is this many times the largest that was drawn.
pub(super) const BEYOND_LARGEST: f64 = 2.0;
/// A miss fails the check if it is over this many standard errors, and over this share of the answer's
/// size. A smaller one is added to the error bar.
const TOLERATED: (f64, f64) = (2.0, 3e-4);

/// How many evaluations to spend on checking this many draws.
pub(super) fn evaluations_for(samples: usize) -> usize {
    (samples / DRAWS_PER_EVALUATION).clamp(EVALUATIONS.0, EVALUATIONS.1)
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

/// One integral, as some proposals have estimated it.
pub(super) struct Claim<'a> {
    pub aim: Option<Aim<'a>>,
    pub coverage: Coverage<'a>,
    /// The one that is meant for it.
    pub proposal: &'a dyn Proposal,
    /// The log of the aim's mean under the posterior, for an event. Otherwise 0.
    pub log_rarity: f64,
}

impl Claim<'_> {
    pub fn check(&self, space: &Space<'_>, evaluations: usize, budget: &Budget, seed: u64) -> Miss {
        let integral = Integral::new(space, self.aim, budget);
        let own_draws = |count| self.own_draws(space, count, seed);
        self.coverage.missed(
            &integral,
            evaluations,
            self.log_rarity,
            own_draws,
            &mut Rng::new(seed),
        )
    }

    fn own_draws(&self, space: &Space<'_>, count: usize, seed: u64) -> (Points, Vec<f64>) {
        let numbers = space.program.unknown_numbers(space.query);
        let (mut values, mut log_weights) = (Points::zeros(space.dimension(), count), Vec::new());
        let segment = Segment::new(PointSet::Sobol { seed }, count, Overdispersion::LEAST);
        self.proposal.draw(&[segment], None, &mut |draws| {
            for (row, &(variable, index)) in numbers.iter().enumerate() {
                for lane in 0..count {
                    values[(row, lane)] = draws.number(lane, variable, index).unwrap_or(f64::NAN);
                }
            }
            log_weights = draws.log_weights();
        });
        (values, log_weights)
    }
}

impl Pass<'_> {
    /// Searches for what these draws miss of `integrands`, each of which has the log of a sum beside it.
    /// The result is the sum of the misses, each as a share of that sum.
    pub fn check(
        &self,
        integrands: &[(usize, f64)],
        log_rarity: f64,
        (evaluations, budget): (usize, &Budget),
        seed: u64,
    ) -> Miss {
        let space = Space::new(self.proposal.program(), self.proposal.query());
        // Several integrands are searched as one, in which each counts alike.
        let log_sum = integrands.iter().map(|&(_, log_sum)| log_sum).fold(f64::MAX, f64::min);
        let scaled = |&(index, own): &(usize, f64)| (self.integrands[index], (log_sum - own).exp());
        let terms: Vec<(Integrand, f64)> = integrands.iter().map(scaled).collect();
        let size = |lane: &Lane| terms.iter().map(|(it, scale)| scale * it.at(lane).abs()).sum();
        let largest =
            |&(index, own): &(usize, f64)| self.sums.tallies[index].log_unit + log_sum - own;
        let log_largest = ln_sum_exp(&integrands.iter().map(largest).collect::<Vec<_>>());
        let log_weights = |particles: &[Particle]| {
            self.proposal.log_weights(&space, particles, self.overdispersion)
        };
        let claim = Claim {
            aim: self.target.map(|target| Aim { target, size: &size }),
            coverage: Coverage {
                log_weights: &log_weights,
                runs_model: self.proposal.scores_by_running(),
                log_total: log_sum - (self.samples() as f64).ln(),
                log_unseen: log_largest + BEYOND_LARGEST.ln(),
            },
            proposal: &*self.proposal,
            log_rarity,
        };
        claim.check(&space, evaluations, budget, seed)
    }
}
