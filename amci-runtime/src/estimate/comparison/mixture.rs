//! Self-normalised importance sampling from a mixture of proposals: the AMCI paper's baselines.

use crate::estimate::design::Design;
use crate::estimate::pass::{Block, Integrand, Sums, blocks};
use crate::estimate::verdict::{Evidence, Numerator, Verdict};
use crate::estimate::{Method, Part, Question, Sampling};
use crate::math::normalise_logs;
use crate::model::Record;
use crate::proposal::{Drawn, Proposer, Segment, Source};

/// The coordinate of the noise that picks a draw's component. No unknown gets this far.
const PICKING_DIMENSION: usize = 1 << 30;
/// How many posterior draws test whether a mixture covers the posterior.
const WITNESSES: usize = 256;
/// It does if its draws are worth this many from the posterior.
const MIN_POSTERIOR_DRAWS: f64 = 50.0;

pub(super) fn verdict(
    question: &Question<'_>,
    element: usize,
    samples: usize,
    sampling: &Sampling,
) -> Verdict {
    let Question { program, query, target, .. } = *question;
    let mut sources: Vec<Source<'_>> = question.aimed(element).map(|(_, source)| source).collect();
    let has_aimed = !sources.is_empty();
    let aimed_share = if sampling.method == Method::SnisTarget { 1.0 } else { 0.5 };
    let mut shares = vec![aimed_share / sources.len() as f64; sources.len()];
    if !has_aimed || aimed_share < 1.0 {
        sources.push(question.posterior());
        shares.push(1.0 - shares.iter().sum::<f64>());
    }
    let mixture = Mixture { sources, shares };

    let (dimensions, seed) = (program.spec.dimensions(), question.subject().seed(sampling.seed));
    let design = Design::new(sampling.sampler, samples, dimensions, seed);
    let integrands = [Integrand::One, Integrand::Target { element, part: Part::Whole, shift: 0.0 }];
    let mut sums = Sums::new(integrands.len(), design.replicates.len());
    for block in blocks(&design, 1.0) {
        mixture.add_block(&block, target, &integrands, &mut sums);
    }

    let witnesses = Design::new(sampling.sampler, WITNESSES, dimensions, !seed);
    let is_covered = sampling.method != Method::SnisTarget
        || mixture.efficiency(&question.posterior(), &witnesses) * samples as f64
            >= MIN_POSTERIOR_DRAWS;
    let gap = "the target-aware proposal does not cover the posterior, so this method is biased";
    let doubt = question.doubt(samples).or_else(|| (!is_covered).then(|| gap.to_owned()));
    let evidence = Evidence {
        spec: &program.spec,
        query,
        target,
        design: &design,
        denominator: Some(&sums.tallies[0]),
        numerators: vec![Numerator { tally: &sums.tallies[1], second_opinion: None }],
        is_self_normalised: true,
        shift: 0.0,
        is_event: sums.is_event,
        faults: sums.faults.clone(),
        doubt,
        hidden_errors: [0.0, mixture.sources[0].hidden_error(samples, 1.0, sums.has_valley)],
        missed: 0.0,
        // Each component draws at every point, and every component scores each of those draws.
        evaluations: samples * mixture.sources.len() * (1 + mixture.sources.len()),
    };
    let mut verdict = evidence.verdict([0.0; 2]);
    if !has_aimed {
        verdict.answer.add_note("no target-aware proposal was worth training, so this is `snis`");
    }
    verdict
}

struct Mixture<'a> {
    sources: Vec<Source<'a>>,
    /// They sum to 1.
    shares: Vec<f64>,
}

impl Mixture<'_> {
    /// Every component draws at every point, and keeps the draws that picked it.
    fn add_block(&self, block: &Block, target: usize, integrands: &[Integrand], sums: &mut Sums) {
        let picks = self.picks(&block.segments);
        for (component, source) in self.sources.iter().enumerate() {
            source.block(&block.segments, &[], Some(target), |draws| {
                let runs: Vec<Record> = draws.records(&source.program.spec);
                let log_mixture = self.log_densities(&block.segments, &runs);
                let log_weight = |lane: usize| {
                    let log_joint = draws.lanes[lane].log_joint();
                    let log_weight = log_joint - log_mixture[lane] - draws.log_widening(lane);
                    let is_kept = picks[lane] == component && log_weight.is_finite();
                    if is_kept { log_weight } else { f64::NEG_INFINITY }
                };
                let log_weights: Vec<f64> = (0..runs.len()).map(log_weight).collect();
                sums.add(block, draws, &log_weights, integrands);
                sums.add_rounding(source, Some(target), draws, &log_weights, integrands);
            });
        }
    }

    fn picks(&self, segments: &[Segment]) -> Vec<usize> {
        let pick = |mut uniform: f64| {
            let is_past = |share: &&f64| {
                uniform -= **share;
                uniform >= 0.0
            };
            self.shares.iter().take_while(is_past).count().min(self.shares.len() - 1)
        };
        let in_segment = |segment: &Segment| {
            let mut uniforms = vec![0.0; segment.count];
            segment.points.fill(PICKING_DIMENSION, segment.first, &mut uniforms);
            uniforms.into_iter().map(pick)
        };
        segments.iter().flat_map(in_segment).collect()
    }

    /// The mixture's log density at each run.
    fn log_densities(&self, segments: &[Segment], runs: &[Record]) -> Vec<f64> {
        let given: Vec<_> = runs.iter().map(Some).collect();
        let score = |source: &Source<'_>| -> Vec<f64> {
            source.block(segments, &given, None, |draws| {
                (0..runs.len()).map(|lane| draws.log_proposal(lane)).collect()
            })
        };
        let scores: Vec<Vec<f64>> = self.sources.iter().map(score).collect();
        let at_run = |run: usize| {
            let terms = scores.iter().zip(&self.shares).map(|(own, share)| own[run] + share.ln());
            normalise_logs(&mut terms.collect::<Vec<_>>())
        };
        (0..runs.len()).map(at_run).collect()
    }

    /// What one of its draws is worth as a draw from the posterior: `1 / E[p(x | y) / q(x)]` under
    /// the posterior. Its own draws cannot show this, since they never go where it has no mass.
    fn efficiency(&self, posterior: &Source<'_>, design: &Design) -> f64 {
        let (mut log_weights, mut log_terms) = (Vec::new(), Vec::new());
        for block in blocks(design, 1.2) {
            posterior.block(&block.segments, &[], None, |draws| {
                let runs: Vec<Record> = draws.records(&posterior.program.spec);
                for (lane, log_mixture) in
                    self.log_densities(&block.segments, &runs).into_iter().enumerate()
                {
                    let log_weight = draws.log_weight(lane);
                    if log_weight.is_finite() {
                        log_weights.push(log_weight);
                        let log_ratio = (draws.lanes[lane].log_joint() - log_mixture).min(f64::MAX);
                        log_terms.push(log_weight + log_ratio);
                    }
                }
            });
        }
        let (log_total, log_moment) =
            (normalise_logs(&mut log_weights), normalise_logs(&mut log_terms));
        (2.0 * log_total - log_moment - (design.samples() as f64).ln()).exp()
    }
}
