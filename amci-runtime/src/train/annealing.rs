//! How the objective changes over one job, from an easy one to the true one.

use super::Queries;
use super::jobs::Job;
use super::objective::Objective;
use super::running_fit::RunningFit;
use super::survey::TargetSurvey;
use crate::estimate::Part;
use crate::net::Weights;

/// For each query, in an ordinary step.
const DRAWS: usize = 16;
/// Once the fit is close, a job ends over as many steps as it has had, but at least this many.
const FEWEST_LAST_STEPS: u64 = 500;
/// The share of a first job that fits one draw for each query: if none has a simulated latent, and if all do.
const WARM_UP: (f64, f64) = (0.03, 0.15);
/// The relative ESS of a proposal whose draws are nearly worthless.
const FAR_OFF: f64 = 0.3;
/// The share of a job over which its target is brought up to full power.
const TEMPERING: f64 = 0.3;
const PINNED_SHARE: f64 = 0.25;
/// A margin's softness falls by this factor over each such share of a job.
const HARDENING: (f64, f64) = (0.01, 0.6);
/// From this share of the job on, its log also falls with the square of the progress, at this rate. Any
/// softness that is left blurs a curved edge, and then a few replicates understate the error.
const LATE_HARDENING: (f64, f64) = (0.4, 170.0);
/// For a target with no margin, a component's two scales may differ by this factor, over the softness. It can
/// then form a cliff only once it has found the event's edge. Where a margin shows the edge, that only blurs the fit.
const SCALE_RATIO: f64 = 20.0;

fn softness(progress: f64) -> f64 {
    let late = (progress - LATE_HARDENING.0).max(0.0);
    HARDENING.0.powf(progress / HARDENING.1) * (-LATE_HARDENING.1 * late * late).exp()
}

pub(super) struct Annealing {
    part: Option<Part>,
    /// Whether this is a proposal's first job.
    is_fresh: bool,
    /// The share of the queries that have simulated latents. Steps on simulated latents alone are rationed by it. Past their
    /// share they learn those few by heart, which spoils the rest, and that looks like a need for more.
    known_share: f64,
    is_tempered: bool,
    /// Whether an event starts soft. A proposal that has learned its edge would only have to learn it again.
    is_softened: bool,
    may_end_early: bool,
    dimensions: f64,
    /// From 0 to 1.
    pub progress: f64,
    /// The progress that each step makes at least, once the fit is close.
    stride: f64,
}

impl Annealing {
    pub fn new(
        queries: &Queries<'_>,
        job: Job,
        survey: Option<&TargetSurvey>,
        may_end_early: bool,
        was_trained: bool,
    ) -> Self {
        let spec = &queries.program.spec;
        let is_fresh = job.start == 0.0;
        let known_share = queries.known_share();
        Self {
            is_tempered: survey.map_or(is_fresh && known_share == 0.0, |survey| !survey.is_event),
            is_softened: !was_trained,
            part: job.aim.map(|(_, part)| part),
            is_fresh,
            known_share,
            may_end_early,
            dimensions: spec.dimensions() as f64,
            progress: 0.0,
            stride: 0.0,
        }
    }

    /// Moves on, to at least this share of the job. Returns whether there is a step left to take.
    pub fn advance(&mut self, by_clock: f64) -> bool {
        self.progress = by_clock.max(self.progress + self.stride);
        self.progress < 1.0
    }

    pub fn objective<'a>(
        &self,
        fit: &RunningFit,
        survey: Option<&'a TargetSurvey>,
        previous: Option<&'a Weights>,
    ) -> Objective<'a> {
        let warm_up = WARM_UP.0 * (1.0 - self.known_share) + WARM_UP.1 * self.known_share;
        let is_warming_up = self.is_fresh && self.progress < warm_up;
        // While the draws are nearly worthless, simulated latents alone teach more. Some steps still measure them.
        let is_far_off = self.part.is_none()
            && self.known_share > 0.0
            && fit.relative_ess.is_some_and(|relative_ess| relative_ess < FAR_OFF)
            && (1..4).contains(&(fit.steps % (4.0 / self.known_share) as u64));
        let per_dimension = self.dimensions.sqrt().recip();
        let softness = softness(if self.is_softened { self.progress } else { 1.0 });
        Objective {
            draws: if is_warming_up || is_far_off { 1 } else { DRAWS },
            part: self.part,
            margin_units: survey.map_or(&[], |survey| &survey.margin_units),
            softness,
            max_scale_ratio: survey
                .filter(|survey| survey.margin_units.is_empty())
                .map(|_| SCALE_RATIO / softness),
            inverse_temperature: self.inverse_temperature(),
            overdispersion: 1.0 + 0.3 * per_dimension,
            scouting: ((0.1 + fit.lost).min(0.8), 1.0 + 1.5 * per_dimension + 6.0 * fit.lost),
            pinned_share: if self.part.is_none() || is_warming_up { 0.0 } else { PINNED_SHARE },
            previous,
        }
    }

    fn inverse_temperature(&self) -> f64 {
        if self.is_tempered { (self.progress / TEMPERING).powi(2).clamp(1e-9, 1.0) } else { 1.0 }
    }

    /// Hastens the end of the job if the fit is close.
    pub fn observe(&mut self, fit: &RunningFit) {
        if self.may_end_early
            && fit.is_close()
            && self.inverse_temperature() == 1.0
            && self.stride == 0.0
        {
            self.stride = (1.0 - self.progress) / fit.steps.max(FEWEST_LAST_STEPS) as f64;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::Record;
    use crate::prelude::*;
    use crate::train::objective::Counts;

    model! {
        pub Level {
            prior { x ~ Normal(0, 1); }
            likelihood { y ~ Normal(x, 1); }
            target mean { x }
            target learned { x.sin() > 0.9 }
        }
    }

    #[test]
    fn a_trained_proposal_is_not_softened() {
        let program = Level::program();
        let is_soft = |was_trained| {
            let job = Job { aim: Some((1, Part::Whole)), start: 0.5, end: 1.0 };
            let annealing =
                Annealing::new(&Queries::simulated(&program), job, None, false, was_trained);
            annealing.objective(&RunningFit::default(), None, None).softness > 0.1
        };
        assert_eq!([false, true].map(is_soft), [true, false]);
    }

    /// The share of a first job's steps that use simulated latents alone, if `known` of 100 rows have them.
    fn share_on_latents(known: usize, relative_ess: f64) -> f64 {
        let program = Level::program();
        let rows = vec![Record::default(); 100];
        let particles = vec![vec![Record::default()]; known];
        let queries = Queries { program: &program, rows, particles };
        let mut annealing =
            Annealing::new(&queries, Job { aim: None, start: 0.0, end: 1.0 }, None, false, false);
        let mut fit = RunningFit::default();
        let uses_latents = |&step: &u32| {
            annealing.advance(f64::from(step) / 1000.0);
            let draws = annealing.objective(&fit, None, None).draws;
            fit.observe(Counts { queries: 1.0, efficiency: relative_ess, ..Counts::default() });
            draws == 1
        };
        (0..1000).filter(uses_latents).count() as f64 / 1000.0
    }

    #[test]
    fn an_event_is_soft_at_first_and_exact_for_the_last_quarter_of_its_job() {
        assert!(softness(0.25) > 0.1 && softness(0.75) < 1e-9);
    }

    #[test]
    fn steps_on_latents_alone_follow_the_share_of_rows_that_have_them() {
        let (good, far_off) = (0.9, 0.1);
        assert!((0.14..0.16).contains(&share_on_latents(100, good)));
        assert!((0.75..0.85).contains(&share_on_latents(100, far_off)));
        assert!(share_on_latents(2, good) < 0.04);
        assert!(share_on_latents(2, far_off) < 0.06);
    }
}
