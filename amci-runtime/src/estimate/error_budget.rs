//! The error bar: the spread of the replicates, and the errors that they cannot show.

use super::ratio::Ratio;
use super::sums::AnswerSums;
use crate::diagnostics::{Tail, Tally};

/// The draws show only the nearest part of what rounding hides, so their figure counts this many times.
const ROUNDING_ALLOWANCE: f64 = 10.0;
/// The relative precision of the proposals' densities, and of a sum of `f64`s.
pub(super) const DENSITY_PRECISION: f64 = 1e-9;
const SUM_PRECISION: f64 = 1e-13;

/// The nearest value that an answer can have.
pub(super) fn within_range(value: f64, is_event: bool) -> f64 {
    if is_event { value.clamp(0.0, 1.0) } else { value.clamp(f64::MIN, f64::MAX) }
}

impl AnswerSums<'_> {
    pub fn estimate(&self, ratio: &Ratio) -> f64 {
        within_range(self.shift + ratio.unscaled(ratio.value), self.is_event)
    }

    /// What heavy tails may hide, as a share of the answer's size and of the denominator.
    pub fn unseen_tails(&self, ratio: &Ratio, judged: &[(&Tally, Option<Tail>)]) -> [f64; 2] {
        let unseen = |(_, tail): &(&Tally, Option<Tail>)| tail.map_or(0.0, |tail| tail.unseen);
        let (below, above) = judged.split_at(usize::from(self.denominator.is_some()));
        let [below, above] = [below, above].map(|all| all.iter().map(unseen).sum::<f64>());
        if !self.is_self_normalised {
            return [above.hypot(ratio.leverage() * below), below];
        }
        // A large weight is in both sums, and moves their ratio only as far as the target varies.
        let variation = ratio.std_error / ratio.size / ratio.evidence_error;
        [above.max(below) * variation.min(1.0), below]
    }

    /// The spreads of the replicates, with the errors that they cannot show.
    pub fn own_errors(&self, ratio: &Ratio, tails: [f64; 2]) -> [f64; 2] {
        let rounding = ROUNDING_ALLOWANCE * self.rounding().min(1.0);
        let unknown = self.missed.map(|it| self.faults.unknown_share() + rounding + it.min(1.0));
        let [above, below] = self.hidden_errors;
        // Every proposal wastes some mass, which cancels in the ratio but for the larger share.
        let above =
            if self.is_self_normalised { above } else { above.max(ratio.leverage() * below) };
        let unseen = [above + tails[0] + unknown[0], below + tails[1] + unknown[1]];
        let evidence_rounding = SUM_PRECISION * ratio.log_evidence.abs();
        let evidence_error = unseen[1] + DENSITY_PRECISION + evidence_rounding;
        [self.std_error(ratio, unseen[0]), ratio.evidence_error.hypot(evidence_error)]
    }

    fn std_error(&self, ratio: &Ratio, unseen: f64) -> f64 {
        let precision = if self.is_self_normalised { SUM_PRECISION } else { DENSITY_PRECISION };
        let estimate = self.estimate(ratio);
        let error = ratio.unscaled(ratio.std_error.hypot(ratio.size * (precision + unseen)));
        let error = error.max(SUM_PRECISION * estimate.abs());
        match self.denominator {
            // Few misses, or none, say little of how many there could have been: the rule of three.
            Some(all)
                if self.is_event
                    && self.is_self_normalised
                    && all.ess_without(self.numerators[0]) < 10.0 =>
            {
                error.hypot(1.5 / all.ess())
            }
            _ => error,
        }
    }

    /// The relative error that the draws show from rounding unknowns at the ends of their ranges.
    pub fn rounding(&self) -> f64 {
        let above = || self.numerators.iter().copied();
        let log_size = above().map(Tally::log_absolute_sum).fold(f64::MIN, f64::max);
        let below = self.denominator.map(|tally| tally.log_rounding - tally.log_absolute_sum());
        above().map(|tally| tally.log_rounding - log_size).chain(below).map(f64::exp).sum()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::estimate::faults::Faults;
    use crate::estimate::quantile::Ledger;
    use crate::estimate::replicates::Design;
    use crate::prelude::*;

    model! {
        Level {
            prior { x ~ Normal(0, 1); }
            target mean { x }
        }
    }

    #[test]
    fn what_a_denominator_hides_moves_an_answer_by_a_share_of_itself_and_not_of_its_size() {
        let (program, query) = (Level::program(), Level {}.record());
        let design = Design::new(Sampler::Sobol, 64, 1, 0);
        let [below, positive, negative] = [1.0, 10.0, -9.0].map(|value| {
            let mut tally = Tally::new(8);
            (0..8).for_each(|replicate| tally.add(replicate, &[0.0; 8], &[value; 8]));
            tally
        });
        let sums = AnswerSums {
            spec: &program.spec,
            query: &query,
            target: 0,
            design: &design,
            denominator: Some(&below),
            thinning: 1.0,
            numerators: vec![&positive, &negative],
            ledger: &Ledger::default(),
            is_self_normalised: false,
            shift: 0.0,
            is_event: false,
            faults: Faults::default(),
            doubt: None,
            hidden_errors: [0.0, 0.01],
            missed: [0.0; 2],
            evaluations: 0,
        };
        let (ratio, tail) = (sums.ratio(), Tail { k: 1.0, limit: 0.7, unseen: 0.02 });
        let tails = sums.unseen_tails(&ratio, &[(&below, Some(tail))]);
        let [error, _] = sums.own_errors(&ratio, tails);
        assert!((error - 0.03).abs() < 1e-6, "{error}");
    }
}
