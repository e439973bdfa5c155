//! Bounds for an event that the macro cannot invert, found by running the model.
//!
//! Once the earlier numbers are drawn, the event's margin is a function of the last number that it reads. If that
//! function is monotone, its root is a bound. The weights then have no step at the event's edge, where a learned
//! cliff leaves one, and Sobol points converge as fast as they do on a smooth target.

mod bracket;
mod detection;
mod lines;

use bracket::Bracket;
pub(super) use lines::{Line, Lines};

use crate::math::Interval;
use crate::model::{Role, Spec};

/// The most runs of the model that one draw's search makes.
pub(super) const MAX_TRIALS: usize = 15;

/// The number along which an event's edge is solved for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct SolvedEdge {
    pub variable: usize,
    pub index: usize,
    /// Whether the event lies above the edge, and not below it.
    pub is_lower: bool,
    /// How many of the prior's standard deviations to either side the margin was seen to be monotone for.
    pub reach: u8,
}

impl SolvedEdge {
    /// The last number of the last unknown that a target reads, if it is the same in every query.
    fn last_number(spec: &Spec, target: usize) -> Option<(usize, usize)> {
        let reads = spec.targets[target].reads.iter().map(|read| read.variable);
        let variable = reads.filter(|&id| spec.variables[id].role == Role::Unknown).max()?;
        Some((variable, spec.variables[variable].fixed_size()?.checked_sub(1)?))
    }

    /// What turns a score into one that rises towards the event.
    fn sign(self) -> f64 {
        if self.is_lower { 1.0 } else { -1.0 }
    }

    /// Whether it can bound this target. It cannot if a later number could move the edge, or if a shift puts some
    /// of the integrand outside the event.
    pub fn fits(self, spec: &Spec, target: usize) -> bool {
        Self::last_number(spec, target) == Some((self.variable, self.index))
            && spec.targets[target].shift == 0.0
    }

    /// Narrows the bounds of each line's lane. They end at a value that was seen to be outside the event.
    /// Returns whether any search ran out of trials, as it does on a margin with steps.
    pub(super) fn narrow(self, lines: &mut Lines<'_>, bounds: &mut [Interval]) -> bool {
        let (sign, reach) = (self.sign(), f64::from(self.reach));
        let bracket = |line: &Line| {
            let [from, usual, to] = line.span(reach).map(|score| sign * score);
            Bracket::new([from.min(to), from.max(to)], usual)
        };
        let mut brackets = Vec::from_iter(lines.all.iter().map(bracket));
        let mut trials = Vec::from_iter(brackets.iter().map(|it| sign * it.trial()).enumerate());
        for _ in 0..MAX_TRIALS {
            if trials.is_empty() {
                break;
            }
            let mut margins = lines.margins(&trials, reach).into_iter();
            trials.retain_mut(|(line, score)| {
                let goes_on = brackets[*line].observe(margins.next().unwrap_or(f64::NAN));
                *score = sign * brackets[*line].trial();
                goes_on
            });
        }
        for (line, bracket) in lines.all.iter().zip(&brackets) {
            let Some(score) = bracket.last_outside() else { continue };
            let Interval { lower, upper } = &mut bounds[line.lane];
            *(if self.is_lower { lower } else { upper }) = line.value(sign * score).0;
        }
        !trials.is_empty()
    }
}
