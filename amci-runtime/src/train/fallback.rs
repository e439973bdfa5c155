//! Recent good weights, for a proposal to go back to if it collapses.
//!
//! It learns mostly from its own draws. Where those have lost all their weight, nothing tells it how
//! to mend them, so a collapse lasts. A hierarchy with a heavy-tailed spread collapses like this in long runs.

use std::sync::Arc;

use crate::net::Weights;

const STEPS_BETWEEN_LOOKS: u64 = 25;
/// A job that starts from cooled weights loses some relative ESS as its learning rate rises. From this step
/// on, it is held to what is left.
const WARMED_UP: u64 = 4 * STEPS_BETWEEN_LOOKS;
/// A proposal has collapsed if its relative ESS is under this share of what the kept weights give.
const COLLAPSE: f64 = 0.7;
/// Weights within this share of the best relative ESS replace the kept ones.
const AS_GOOD: f64 = 0.97;
const MAX_RETURNS: usize = 4;
/// A posterior proposal that was never this good is still learning from simulated latents, and its relative ESS is noisy.
const SETTLED_POSTERIOR: f64 = 0.5;

#[derive(Default)]
pub(super) struct Fallback {
    /// The weights now kept, and those from one look ago, which their running relative ESS speaks for.
    kept: Option<Weights>,
    latest: Option<Weights>,
    best: f64,
    is_target_aware: bool,
    /// What earlier training had made of a target-aware proposal.
    earlier: Option<Weights>,
    steps: u64,
    returns: usize,
}

impl Fallback {
    /// `earlier` are the weights that the job starts from, if they were trained for the same target.
    pub fn new(is_target_aware: bool, earlier: Option<Weights>) -> Self {
        Self { is_target_aware, earlier, ..Self::default() }
    }

    /// The earlier weights, if a job that ended at this relative ESS has only spoilt them.
    pub fn after_job<E>(
        self,
        relative_ess: f64,
        measure: impl FnOnce(&Weights) -> Result<f64, E>,
    ) -> Result<Option<Weights>, E> {
        match self.earlier {
            Some(earlier) if relative_ess < COLLAPSE * measure(&earlier)? => Ok(Some(earlier)),
            _ => Ok(None),
        }
    }

    /// Call after each measured step. Returns the weights to go back to, and their relative ESS, after a collapse.
    ///
    /// The objective hardens as a job goes on, so `measure` must give the relative ESS of other weights now.
    pub fn after_step<E>(
        &mut self,
        weights: &Weights,
        relative_ess: f64,
        measure: impl FnOnce(&Weights) -> Result<f64, E>,
    ) -> Result<Option<(Weights, f64)>, E> {
        self.steps += 1;
        // A new target-aware proposal starts as the posterior's. Its draws agree well, but miss the target.
        let starts_well = !self.is_target_aware || self.earlier.is_some();
        if starts_well && self.steps == 1 {
            self.latest = Some(Arc::clone(weights));
        }
        if !self.steps.is_multiple_of(STEPS_BETWEEN_LOOKS) || self.returns == MAX_RETURNS {
            return Ok(None);
        }
        let before = self.latest.replace(Arc::clone(weights));
        if starts_well && self.steps == WARMED_UP && relative_ess >= COLLAPSE * self.best {
            self.best = relative_ess;
        }
        if relative_ess >= AS_GOOD * self.best {
            (self.kept, self.best) = (before, self.best.max(relative_ess));
        } else if let Some(kept) =
            self.kept.as_ref().filter(|_| relative_ess < COLLAPSE * self.best)
        {
            self.best = measure(kept)?;
            if relative_ess < COLLAPSE * self.best
                && (self.is_target_aware || self.best >= SETTLED_POSTERIOR)
            {
                self.returns += 1;
                self.latest = Some(Arc::clone(kept));
                return Ok(Some((Arc::clone(kept), self.best)));
            }
        }
        Ok(None)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The steps whose weights are gone back to, when relative ESS falls from 0.9 to 0.2 at step 500.
    fn returns(is_target_aware: bool, relative_ess_of_kept: f64) -> Vec<f32> {
        returns_along(
            |step| if step < 500 { 0.9 } else { 0.2 },
            is_target_aware,
            relative_ess_of_kept,
        )
    }

    fn returns_along(
        relative_ess: fn(u16) -> f64,
        is_target_aware: bool,
        relative_ess_of_kept: f64,
    ) -> Vec<f32> {
        returns_of(Fallback::new(is_target_aware, None), relative_ess, relative_ess_of_kept)
    }

    fn returns_of(
        mut fallback: Fallback,
        relative_ess: fn(u16) -> f64,
        relative_ess_of_kept: f64,
    ) -> Vec<f32> {
        let step = |step: u16| {
            let (weights, relative_ess) = (Arc::new(vec![step.into()]), relative_ess(step));
            let back =
                fallback.after_step(&weights, relative_ess, |_| Ok::<_, ()>(relative_ess_of_kept));
            back.unwrap().map(|(weights, _)| weights[0])
        };
        (1..2000).filter_map(step).collect()
    }

    #[test]
    fn a_collapse_goes_back_a_few_times_and_a_harder_objective_never() {
        for is_target_aware in [true, false] {
            assert_eq!(returns(is_target_aware, 0.9), [450.0; MAX_RETURNS]);
            assert!(returns(is_target_aware, 0.2).is_empty());
        }
    }

    #[test]
    fn only_a_posterior_that_never_regains_its_first_relative_ess_goes_back() {
        let late = |step| match step {
            ..30 => 0.8,
            30..500 => 0.65,
            _ => 0.2,
        };
        assert_eq!(returns_along(late, false, 0.65), [450.0; MAX_RETURNS]);
        let early = |step| if step < 30 { 0.8 } else { 0.2 };
        assert_eq!(returns_along(early, false, 0.8), [1.0; MAX_RETURNS]);
        assert!(returns_along(early, true, 0.8).is_empty());
    }

    #[test]
    fn more_training_does_not_lose_a_target_aware_proposal_that_was_good() {
        let resumed = || Fallback::new(true, Some(Arc::new(vec![0.0])));
        let slide = |step| (0.85 - 0.004 * f64::from(step)).max(0.2);
        assert_eq!(returns_of(resumed(), slide, 0.85).first(), Some(&1.0));
        let at_end =
            |relative_ess| resumed().after_job(relative_ess, |_| Ok::<_, ()>(0.85)).unwrap();
        assert_eq!([0.2, 0.8].map(|it| at_end(it).is_some()), [true, false]);
    }

    #[test]
    fn only_a_target_aware_proposal_goes_back_to_poor_weights() {
        assert_eq!((returns(true, 0.4).len(), returns(false, 0.4).len()), (MAX_RETURNS, 0));
    }
}
