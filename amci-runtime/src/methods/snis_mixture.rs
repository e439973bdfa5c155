//! Self-normalised importance sampling from a mixture of proposals: the AMCI paper's baselines.

use super::Prepared;
use crate::estimate::{Integrator, Part, Question};
use crate::math::{PointSet, ln_mixture, normalise_logs, pick};
use crate::model::{Program, Record};
use crate::proposal::{
    Amortized, BlindSpots, Drawn, Overdispersion, Particle, Proposal, Reweighted, Segment, Space,
};

/// The coordinate of the noise that picks a draw's component. No unknown gets this far.
const PICKING_DIMENSION: usize = 1 << 30;
/// How many posterior draws test whether a mixture covers the posterior.
const TEST_DRAWS: usize = 256;
/// It does if its draws are worth this many from the posterior.
const MIN_POSTERIOR_DRAWS: f64 = 50.0;

/// The target-aware proposals alone.
pub(super) fn of_target(question: Question<'_>, element: usize, seed: u64) -> Prepared<'_> {
    let mut snis = Snis { question, element, target_aware_share: 1.0, efficiency: f64::INFINITY };
    snis.efficiency = snis.mixture().efficiency(&question.posterior(), seed);
    Ok(Box::new(snis))
}

/// Those, and the posterior's with an equal share.
pub(super) fn of_both(question: Question<'_>, element: usize, _: u64) -> Prepared<'_> {
    Ok(Box::new(Snis { question, element, target_aware_share: 0.5, efficiency: f64::INFINITY }))
}

struct Snis<'a> {
    question: Question<'a>,
    element: usize,
    target_aware_share: f64,
    /// What one draw is worth as a draw from the posterior.
    efficiency: f64,
}

impl<'a> Snis<'a> {
    fn mixture(&self) -> Mixture<'a> {
        let mut proposals =
            Vec::from_iter(self.question.target_aware(self.element).map(|(_, proposal)| proposal));
        let mut shares = vec![self.target_aware_share / proposals.len() as f64; proposals.len()];
        if proposals.is_empty() || self.target_aware_share < 1.0 {
            proposals.push(self.question.posterior());
            shares.push(1.0 - shares.iter().sum::<f64>());
        }
        Mixture { proposals, shares }
    }
}

impl Integrator for Snis<'_> {
    fn posterior(&self) -> Box<dyn Proposal + '_> {
        Box::new(self.mixture())
    }

    /// The mixture is for one answer, so the others must not share its draws or their check.
    fn is_target_aware(&self, element: usize) -> bool {
        element != self.element
    }

    fn target_aware(&self, _: usize) -> Vec<(Part, Box<dyn Proposal + '_>)> {
        Vec::new()
    }

    fn doubt(&self, _: usize, samples: usize) -> Option<String> {
        let gap =
            "the target-aware proposal does not cover the posterior, so this method is biased";
        let is_covered = self.efficiency * samples as f64 >= MIN_POSTERIOR_DRAWS;
        self.question.doubt(samples).or_else(|| (!is_covered).then(|| gap.to_owned()))
    }

    fn remark(&self) -> Option<&str> {
        let parts = &self.question.trained.target(self.question.target).parts;
        parts.is_empty().then_some("no target-aware proposal was worth training, so this is `snis`")
    }
}

struct Mixture<'a> {
    proposals: Vec<Amortized<'a>>,
    /// They sum to 1.
    shares: Vec<f64>,
}

impl Proposal for Mixture<'_> {
    fn inputs(&self) -> (&Program, &Record) {
        self.proposals[0].inputs()
    }

    /// Every component draws at every point, and keeps the draws that picked it.
    fn draw(&self, segments: &[Segment], target: Option<usize>, read: &mut dyn FnMut(&dyn Drawn)) {
        let picks = self.picks(segments);
        for (component, proposal) in self.proposals.iter().enumerate() {
            proposal.block(segments, &[], target, |draws| {
                let log_weight = |(lane, log_mixture): (usize, f64)| {
                    let log_weight = draws.lanes[lane].log_joint()
                        - log_mixture
                        - draws.log_overdispersion(lane);
                    let is_kept = picks[lane] == component && log_weight.is_finite();
                    if is_kept { log_weight } else { f64::NEG_INFINITY }
                };
                let log_densities = self.log_densities(segments, draws).into_iter();
                let log_weights = log_densities.enumerate().map(log_weight).collect();
                read(&Reweighted { draws, log_weights, controls: None });
            });
        }
    }

    fn log_weights(
        &self,
        space: &Space<'_>,
        particles: &[Particle],
        overdispersion: f64,
    ) -> Vec<f64> {
        let negated = |logs: Vec<f64>| -> Vec<f64> { logs.into_iter().map(|log| -log).collect() };
        let each = self.proposals.iter().map(|it| it.log_weights(space, particles, overdispersion));
        negated(ln_mixture(&self.shares, each.map(negated)))
    }

    /// Every component scores the draws of each.
    fn evaluations_per_draw(&self) -> usize {
        self.evaluations_per_score() * (1 + self.proposals.len())
    }

    fn evaluations_per_score(&self) -> usize {
        self.proposals.iter().map(Proposal::evaluations_per_draw).sum()
    }

    fn has_solved_edge(&self) -> bool {
        self.proposals.iter().any(Proposal::has_solved_edge)
    }

    fn hidden_error(&self, samples: usize, overdispersion: f64, blind_spots: BlindSpots) -> f64 {
        self.proposals[0].hidden_error(samples, overdispersion, blind_spots)
    }
}

impl Mixture<'_> {
    fn picks(&self, segments: &[Segment]) -> Vec<usize> {
        let in_segment = |segment: &Segment| {
            let mut uniforms = vec![0.0; segment.count];
            segment.points.fill(PICKING_DIMENSION, segment.first, &mut uniforms);
            uniforms.into_iter().map(|uniform| pick(&self.shares, uniform))
        };
        segments.iter().flat_map(in_segment).collect()
    }

    /// The mixture's log density at each of `draws`.
    fn log_densities(&self, segments: &[Segment], draws: &dyn Drawn) -> Vec<f64> {
        let runs = draws.records(&self.inputs().0.spec);
        let given: Vec<_> = runs.iter().map(Some).collect();
        let score = |proposal: &Amortized<'_>| -> Vec<f64> {
            proposal.block(segments, &given, None, |draws| {
                (0..runs.len()).map(|lane| draws.log_proposal(lane)).collect()
            })
        };
        ln_mixture(&self.shares, self.proposals.iter().map(score))
    }

    /// What one of its draws is worth as a draw from the posterior: `1 / E[p(x | y) / q(x)]` under
    /// the posterior. Its own draws cannot show this, since they never go where it has no mass.
    fn efficiency(&self, posterior: &Amortized<'_>, seed: u64) -> f64 {
        let segments =
            &[Segment::new(PointSet::Sobol { seed }, TEST_DRAWS, Overdispersion::by(1.2))];
        let (mut log_weights, mut log_terms) = (Vec::new(), Vec::new());
        posterior.block(segments, &[], None, |draws| {
            for (lane, log_mixture) in self.log_densities(segments, draws).into_iter().enumerate() {
                let log_weight = draws.log_weight(lane);
                if log_weight.is_finite() {
                    log_weights.push(log_weight);
                    log_terms.push(
                        log_weight + (draws.lanes[lane].log_joint() - log_mixture).min(f64::MAX),
                    );
                }
            }
        });
        let [log_total, log_moment] =
            [&mut log_weights, &mut log_terms].map(|it| normalise_logs(it));
        (2.0 * log_total - log_moment - (TEST_DRAWS as f64).ln()).exp()
    }
}
