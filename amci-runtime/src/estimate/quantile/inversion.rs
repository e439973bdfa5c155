//! From the draws for a tail to a quantile inside it, with Woodruff's (1952) interval: the values at which
//! the distribution function is within its own error of the level. That holds at steps and in gaps too.

use super::Level;
use super::ledger::Entry;
use crate::diagnostics::Tally;
use crate::estimate::ratio::Ratio;
use crate::estimate::sums::AnswerSums;
use crate::estimate::{Status, Verdict};

/// A value that this many standard errors would reach counts towards the error, so that a count is given
/// as certain only if it is.
pub const FAR: f64 = 5.0;
/// Fewer draws than this beyond a value say little of how many there could have been.
const FEW_HITS: usize = 10;

impl AnswerSums<'_> {
    /// `least_errors` are floors for the errors of the mass beyond the quantile, and of the log evidence.
    pub fn quantile(
        &self,
        Level { share, sign, spread }: Level,
        least_errors: [f64; 2],
    ) -> Verdict {
        let mut verdict =
            Verdict { least_errors, spread: Some(spread), ..self.verdict([0.0, least_errors[1]]) };
        let Some(tail_mass) = verdict.answer.estimate else { return verdict };
        let (ratio, replicates) = (self.ratio(), &self.design.replicates);
        let draws: f64 = replicates.iter().map(|it| it.weight * it.size as f64).sum();
        let mass = |it: &Entry| {
            replicates[it.replicate].weight * (it.log_weight - ratio.log_evidence).exp() / draws
        };
        let Some(survival) = self.ledger.survival(mass) else {
            (verdict.answer.estimate, verdict.answer.status) = (None, Status::Failed);
            return verdict;
        };
        let root = survival.value(share);

        let unseen = (verdict.own_errors[0].powi(2) - ratio.unscaled(ratio.std_error).powi(2))
            .max(0.0)
            .sqrt();
        let one_draw = tail_mass / self.numerators[0].ess().max(1.0);
        let error = |is_beyond: &dyn Fn(f64) -> bool| {
            let mut tally = Tally::new(replicates.len());
            tally.log_unit = ratio.log_evidence;
            for entry in self.ledger.entries.iter().filter(|entry| is_beyond(entry.value)) {
                tally.sums[entry.replicate] += (entry.log_weight - ratio.log_evidence).exp();
                tally.hits += 1;
            }
            let own = Ratio::new(&[&tally], self.denominator, self.design);
            let step = one_draw * if tally.hits < FEW_HITS { 1.5 } else { 0.5 };
            own.unscaled(own.std_error).hypot(unseen).hypot(step)
        };
        // At a step, the mass beyond it and the mass that includes it have different errors.
        verdict.own_errors[0] = error(&|value| value > root);
        let [outer, inner] = [verdict.own_errors[0], error(&|value| value >= root)]
            .map(|it| it.max(least_errors[0]));
        let ends = |reach: f64| {
            [share + reach * inner, share - reach * outer].map(|it| survival.value(it))
        };
        let std_error = |reach: f64| {
            let [low, high] = ends(reach);
            (root - low).max(high - root) / reach
        };

        let answer = &mut verdict.answer;
        answer.estimate = Some(sign * root + 0.0);
        if answer.std_error.is_some() {
            let [low, high] = ends(self.reach()).map(|end| sign * end + 0.0);
            (answer.lower, answer.upper) = (Some(low.min(high)), Some(low.max(high)));
            answer.std_error = Some(std_error(self.reach()).max(std_error(FAR)));
        }
        let is_too_far_out = !self.is_self_normalised && share + FAR * inner > tail_mass;
        let is_open = share <= FAR * outer && self.ledger.end != Some(root);
        if answer.status == Status::Ok && (is_too_far_out || is_open) {
            answer.status = Status::Unreliable;
            answer.add_note(match is_open {
                true => "the draws cannot rule out a more extreme value",
                false => "the draws lie beyond this quantile",
            });
            verdict.blames_proposal = !is_open;
        }
        verdict
    }
}
