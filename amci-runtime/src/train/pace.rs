//! How the objective and the learning rate change over one job.

use super::Queries;
use super::agenda::Job;
use super::objective::{Counts, Objective};
use super::survey::TargetSurvey;
use crate::estimate::Part;
use crate::net::Weights;

/// A proposal whose weights vary by less than this has little left to gain.
pub(super) const CLOSE_FIT: f64 = 1e-4;
/// It then cools down over as many steps as it has had, but at least this many.
const FEWEST_LAST_STEPS: u64 = 500;
/// The share of a first job that fits one draw for each query: if none has a truth, and if all do.
const WARM_UP: (f64, f64) = (0.03, 0.15);
/// The quality of a proposal whose draws are nearly worthless.
const FAR_OFF: f64 = 0.3;
/// Below this variance of the weights, the learning rate falls with their standard deviation.
const NEAR_PERFECT: f64 = 1e-5;
/// The share of a job over which its target is brought up to full power.
const HEATING: f64 = 0.3;
const PINNED_SHARE: f64 = 0.25;
const PEAK_LEARNING_RATE: f64 = 7e-3;
/// The most that one step at the peak rate may move a proposal of one dimension, as a
/// Kullback–Leibler divergence.
const MAX_MOVEMENT: f64 = 0.05;
/// A margin's softness falls by this factor over each such share of a job.
const HARDENING: (f64, f64) = (0.01, 0.6);
/// From this share of the job on, its log also falls with the square of the progress, at this rate.
/// A skewed gap has a unit far too large for the side where the event is.
const LATE_HARDENING: (f64, f64) = (0.4, 170.0);

pub(super) struct Pace {
    part: Option<Part>,
    /// Whether this is a proposal's first job.
    is_fresh: bool,
    /// The share of the queries that have truths. Steps on truths alone are rationed by it. Past their
    /// share they learn those few by heart, which spoils the rest, and that looks like a need for more.
    known_share: f64,
    /// Whether queries differ. If they hardly do, each may as well get more draws.
    is_amortised: bool,
    is_tempered: bool,
    may_end_early: bool,
    dimensions: f64,
    /// From 0 to 1.
    pub progress: f64,
    /// The progress that each step makes at least, once the fit is close.
    stride: f64,
    steps: u64,
    /// A running mean of the effective share of draws.
    pub quality: Option<f64>,
    /// The same of the share of queries where no draw had any weight.
    lost: f64,
    /// The share of the scheduled learning rate that is used. A narrow posterior needs a small one,
    /// or each step would throw the proposal off it.
    throttle: f64,
    /// The most that the throttle may open. Each collapse halves it.
    ceiling: f64,
}

impl Pace {
    pub fn new(
        queries: &Queries<'_>,
        job: Job,
        survey: Option<&TargetSurvey>,
        may_end_early: bool,
    ) -> Self {
        let spec = &queries.program.spec;
        let has_parameters =
            job.aim.is_some_and(|(target, _)| !spec.targets[target].parameters.is_empty());
        let has_data = if queries.rows.is_empty() {
            spec.inputs(None).next().is_some()
        } else {
            queries.rows.len() > 16
        };
        let is_fresh = job.start == 0.0;
        let known_share = queries.known_share();
        Self {
            is_tempered: survey.map_or(is_fresh && known_share == 0.0, |survey| !survey.is_event),
            part: job.aim.map(|(_, part)| part),
            is_fresh,
            known_share,
            is_amortised: has_data || has_parameters,
            may_end_early,
            dimensions: spec.dimensions() as f64,
            progress: 0.0,
            stride: 0.0,
            steps: 0,
            quality: None,
            lost: 0.0,
            throttle: 1e-3,
            ceiling: 1.0,
        }
    }

    /// Moves on, to at least this share of the job. Returns whether there is a step left to take.
    pub fn advance(&mut self, by_clock: f64) -> bool {
        self.progress = by_clock.max(self.progress + self.stride);
        self.progress < 1.0
    }

    pub fn objective<'a>(
        &self,
        survey: Option<&'a TargetSurvey>,
        previous: Option<&'a Weights>,
    ) -> Objective<'a> {
        let warm_up = WARM_UP.0 * (1.0 - self.known_share) + WARM_UP.1 * self.known_share;
        let is_warming_up = self.is_fresh && self.progress < warm_up;
        // While the draws are nearly worthless, truths alone teach more. Some steps still measure them.
        let is_far_off = self.part.is_none()
            && self.known_share > 0.0
            && self.quality.is_some_and(|quality| quality < FAR_OFF)
            && (1..4).contains(&(self.steps % (4.0 / self.known_share) as u64));
        let per_dimension = self.dimensions.sqrt().recip();
        Objective {
            draws: match self.is_amortised {
                _ if is_warming_up || is_far_off => 1,
                true => 16,
                false => 32,
            },
            part: self.part,
            margin_units: survey.map_or(&[], |survey| &survey.margin_units),
            softness: self.softness(),
            heat: self.heat(),
            widening: 1.0 + 0.3 * per_dimension,
            scouting: ((0.1 + self.lost).min(0.8), 1.0 + 1.5 * per_dimension + 6.0 * self.lost),
            pinned_share: if self.part.is_none() || is_warming_up { 0.0 } else { PINNED_SHARE },
            previous,
        }
    }

    pub fn learning_rate(&self) -> f64 {
        // Adam's steps do not shrink with the gradient. Near perfection they would only carry the
        // weights off to extremes, such as ever wider normals for a uniform.
        let room =
            self.quality.map_or(1.0, |quality| ((1.0 - quality) / NEAR_PERFECT).clamp(0.0, 1.0));
        PEAK_LEARNING_RATE * self.throttle * self.cooling() * room.sqrt()
    }

    fn softness(&self) -> f64 {
        let late = (self.progress - LATE_HARDENING.0).max(0.0);
        HARDENING.0.powf(self.progress / HARDENING.1) * (-LATE_HARDENING.1 * late * late).exp()
    }

    fn heat(&self) -> f64 {
        if self.is_tempered { (self.progress / HEATING).powi(2).clamp(1e-9, 1.0) } else { 1.0 }
    }

    fn cooling(&self) -> f64 {
        0.501 + 0.5 * (std::f64::consts::PI * self.progress).cos()
    }

    /// Whether to measure how far the coming step moves the proposal.
    pub fn measures_step(&self) -> bool {
        self.steps < 40 || self.steps.is_multiple_of(10)
    }

    /// Goes on more gently, from earlier weights of this quality.
    pub fn go_back(&mut self, quality: f64) {
        self.ceiling *= 0.5;
        (self.throttle, self.quality, self.lost) = (0.1 * self.ceiling, Some(quality), 0.0);
    }

    pub fn observe(&mut self, counts: Counts) {
        self.steps += 1;
        if counts.movement > 0.0 {
            let allowed = MAX_MOVEMENT * self.dimensions.sqrt() * self.cooling().powi(2);
            let change = (allowed / counts.movement).powf(0.25).clamp(0.5, 1.25);
            self.throttle = (self.throttle * change).clamp(1e-4, self.ceiling);
        }
        // A NaN would reach the learning rate, and then every weight.
        if counts.queries > 0.0 && counts.efficiency.is_finite() {
            let quality = counts.efficiency / counts.queries;
            self.quality = Some(self.quality.map_or(quality, |old| old + 0.05 * (quality - old)));
            self.lost += 0.1 * (counts.lost / counts.queries - self.lost);
        }
        let is_close = self.quality.is_some_and(|quality| quality > 1.0 - CLOSE_FIT);
        if self.may_end_early && is_close && self.heat() == 1.0 && self.stride == 0.0 {
            self.stride = (1.0 - self.progress) / self.steps.max(FEWEST_LAST_STEPS) as f64;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::Record;
    use crate::prelude::*;

    model! {
        pub Level {
            prior { x ~ Normal(0, 1); }
            likelihood { y ~ Normal(x, 1); }
            target mean { x }
        }
    }

    /// The share of a first job's steps that use truths alone, if `known` of 100 rows have them.
    fn share_on_truths(known: usize, quality: f64) -> f64 {
        let program = Level::program();
        let rows = vec![Record::default(); 100];
        let particles = vec![vec![Record::default()]; known];
        let queries = Queries { program: &program, rows, particles };
        let mut pace = Pace::new(&queries, Job { aim: None, start: 0.0, end: 1.0 }, None, false);
        let uses_truths = |&step: &u32| {
            pace.advance(f64::from(step) / 1000.0);
            let draws = pace.objective(None, None).draws;
            pace.observe(Counts { queries: 1.0, efficiency: quality, ..Counts::default() });
            draws == 1
        };
        (0..1000).filter(uses_truths).count() as f64 / 1000.0
    }

    #[test]
    fn steps_on_truths_alone_follow_the_share_of_rows_that_have_them() {
        let (good, far_off) = (0.9, 0.1);
        assert!((0.14..0.16).contains(&share_on_truths(100, good)));
        assert!((0.75..0.85).contains(&share_on_truths(100, far_off)));
        assert!(share_on_truths(2, good) < 0.04);
        assert!(share_on_truths(2, far_off) < 0.06);
    }
}
