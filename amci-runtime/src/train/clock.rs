//! Turns a budget of steps or seconds into a fraction done.

use std::time::Instant;

use super::rounds::WHOLE;
use super::{Progress, Settings};

/// The share of the time that is kept for choosing plans at the end.
const RESERVE: f64 = 0.04;
const SECONDS_BETWEEN_REPORTS: f64 = 0.1;

pub(super) struct Clock<'a> {
    settings: &'a Settings,
    pub steps: Option<u64>,
    pub seconds: Option<f64>,
    /// How far behind the steps may fall before time takes over.
    grace: f64,
    started: Instant,
    /// The time when stepping began.
    set_up: f64,
    /// What an earlier run had done.
    resumed_at: f64,
    pub steps_done: u64,
    last_report: f64,
}

impl<'a> Clock<'a> {
    pub fn new(settings: &'a Settings, resumed_at: f64) -> Self {
        let round = settings.round.unwrap_or(WHOLE);
        let (steps, seconds) = match (settings.steps, settings.seconds) {
            (None, None) => (Some(round.steps), Some(round.seconds)),
            given => given,
        };
        let grace = if steps.is_some() { 0.1 } else { 0.0 };
        Self {
            settings,
            steps,
            seconds,
            grace,
            started: Instant::now(),
            set_up: 0.0,
            resumed_at,
            steps_done: 0,
            last_report: f64::NEG_INFINITY,
        }
    }

    pub fn elapsed(&self) -> f64 {
        self.started.elapsed().as_secs_f64()
    }

    /// Starts the schedule with whatever time the preparations have left.
    pub fn begin_steps(&mut self) {
        self.set_up = self.elapsed();
    }

    /// The share of the schedule that is done. A resumed run has only the rest of its budget.
    pub fn fraction(&self) -> f64 {
        let by_steps = self.steps.map_or(0.0, |steps| self.steps_done as f64 / steps as f64);
        let by_time = self.seconds.map_or(0.0, |seconds| {
            let available = (seconds * (1.0 - RESERVE) - self.set_up).max(0.25 * seconds);
            ((self.elapsed() - self.set_up) / available - self.grace) / (1.0 - self.grace)
        });
        (self.resumed_at + by_steps.max(by_time)).min(1.0)
    }

    /// Tells the listener, unless it heard very recently.
    pub fn report(&mut self, stage: &str, relative_ess: Option<f64>) {
        let (Some(listener), elapsed) = (&self.settings.progress, self.elapsed()) else { return };
        if elapsed - self.last_report < SECONDS_BETWEEN_REPORTS {
            return;
        }
        self.last_report = elapsed;
        let fraction = self.fraction();
        let at_this_pace =
            (elapsed - self.set_up) * (1.0 - fraction) / (fraction - self.resumed_at);
        let allowed = self
            .seconds
            .map_or(f64::INFINITY, |seconds| seconds * (1.0 - self.resumed_at) - elapsed);
        let seconds_left =
            Some(at_this_pace.min(allowed).max(0.0)).filter(|left| left.is_finite()).unwrap_or(0.0);
        listener(&Progress {
            fraction,
            seconds_left,
            stage: stage.to_owned(),
            quality: relative_ess,
        });
    }
}
