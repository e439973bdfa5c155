//! The methods that the default is compared with, on the same trained proposals.

mod mixture;
mod noise;

use super::check::{self, Claim};
use super::pass::Integrand;
use super::sampling::Amount;
use super::stopping::MAX_UNRELIABLE_SAMPLES;
use super::verdict::Verdict;
use super::{Answer, AnsweredBy, Method, Part, Question, Sampling, Status};
use crate::adapt::{Aim, Budget, Coverage};
use crate::model::Lane;
use crate::proposal::{Particle, Proposer, Source, Space};

/// Where drawing to a precision starts.
const FIRST_STAGE: usize = 256;

impl Question<'_> {
    /// One answer for a complete query, by a method that only comparisons use.
    pub(super) fn compare(&self, element: usize, sampling: &Sampling) -> Verdict {
        let mut evaluations = 0;
        let mut attempt = |samples| {
            let verdict = match sampling.method {
                Method::Dpis | Method::Taylor => noise::verdict(self, element, samples, sampling),
                _ => mixture::verdict(self, element, samples, sampling),
            };
            evaluations += verdict.answer.evaluations;
            verdict
        };
        let mut verdict = attempt(sampling.fixed_samples().unwrap_or(FIRST_STAGE));
        if let Amount::RelativeError(share) = sampling.amount {
            while verdict.answer.status != Status::Failed
                && !verdict.is_final(share, MAX_UNRELIABLE_SAMPLES)
            {
                verdict = attempt(2 * verdict.answer.samples);
            }
            verdict.note_shortfall(share, false);
        }
        let budget = Budget::unlimited();
        if let Some(note) = self.check(&verdict, element, &budget, sampling.seed) {
            verdict.answer.status = Status::Unreliable;
            verdict.answer.add_note(&note);
        }
        verdict.answer.answered_by = Some(AnsweredBy::Amortized);
        verdict.answer.evaluations = evaluations + budget.spent();
        verdict
    }

    /// Why a trusted answer fails the independent check, if it does. These methods blend the proposals,
    /// so a region is missed only if one draw there from any of them would outweigh all the others.
    fn check(
        &self,
        verdict: &Verdict,
        element: usize,
        budget: &Budget,
        seed: u64,
    ) -> Option<String> {
        let Answer { estimate, std_error, log_evidence, samples, status, .. } = verdict.answer;
        let (log_evidence, size) = (log_evidence?, verdict.size.max(estimate?.abs()));
        if status != Status::Ok || size == 0.0 {
            return None;
        }
        let space = Space::new(self.program, self.query);
        let aimed = self.aimed(element).map(|(_, source)| source);
        let sources: Vec<Source<'_>> = aimed.chain([self.posterior()]).collect();
        let log_weights = |particles: &[Particle]| {
            let each = sources.iter().map(|source| source.log_weights(&space, particles, 1.0));
            let least = |a: Vec<f64>, b: Vec<f64>| a.iter().zip(b).map(|(a, b)| a.min(b)).collect();
            each.reduce(least).unwrap_or_default()
        };
        let integrand = Integrand::Target { element, part: Part::Whole, shift: 0.0 };
        let value = |lane: &Lane| integrand.at(lane).abs();
        let aim = Aim { target: self.target, size: &value };
        let missed = [(None, log_evidence), (Some(aim), log_evidence + size.ln())].map(
            |(aim, log_total)| {
                let log_unseen = log_total + (samples as f64).ln();
                let coverage =
                    Coverage { log_weights: &log_weights, runs_model: true, log_total, log_unseen };
                let (claim, seed) = (
                    Claim {
                        aim,
                        coverage,
                        proposer: &sources[if aim.is_some() { 0 } else { sources.len() - 1 }],
                        log_rarity: 0.0,
                    },
                    self.subject().seed(!seed),
                );
                claim.check(&space, check::evaluations_for(samples), budget, seed).share
            },
        );
        check::failure(missed.iter().sum(), std_error? / size)
    }
}
