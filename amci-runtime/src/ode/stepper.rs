//! Chooses step sizes so that each component keeps its relative accuracy.
//!
//! A purely relative tolerance needs no units, and follows a decay through any number of orders of
//! magnitude. It cannot be met in two cases, which are judged against the component's peak so far:
//! a rise from nothing or a jump in the rates, and a component that has sunk into rounding noise.

use super::tableau::{ERROR_ORDER, Trial, attempt};
use super::{SolveError, Solver};

/// A step below this share of the span is taken to be crossing a jump.
const JUMP: f64 = 1e-11;
/// Errors below this share of a component's peak may be rounding noise.
const NOISE: f64 = 1e-14;
/// How often such errors must spoil a second try to count as noise. True errors fall so fast with
/// the step size that a second try nearly always passes.
const NOISY_STEPS: u8 = 4;
/// Below this, numbers are about to lose their precision.
const UNDERFLOW: f64 = 1e-300;
const VANISHED: f64 = 1e-290;
/// The longest step while nothing moves, as a share of the span, so that a later pulse is noticed.
const AT_REST: f64 = 0.01;

pub(super) struct Stepper<F, const N: usize> {
    solver: Solver,
    rates: F,
    time: f64,
    state: [f64; N],
    slope: [f64; N],
    /// The length of the next step, and of the whole solve.
    size: f64,
    span: f64,
    steps_left: usize,
    peaks: [f64; N],
    noisy_steps: [u8; N],
}

impl<F: FnMut(f64, [f64; N]) -> [f64; N], const N: usize> Stepper<F, N> {
    #[inline]
    pub fn new(
        solver: &Solver,
        mut rates: F,
        state: [f64; N],
        time: f64,
        end: f64,
    ) -> Result<Self, SolveError> {
        solver.check()?;
        let solver = solver.watched();
        let span = (end - time).abs();
        if !span.is_finite() {
            return Err(SolveError::BadTime { time: if time.is_finite() { end } else { time } });
        }
        let slope = if span > 0.0 && all_finite(&state) { rates(time, state) } else { [0.0; N] };
        if !all_finite(&state) || !all_finite(&slope) {
            return Err(SolveError::NotFinite { time });
        }
        // The first step is a fraction of the time in which the fastest component would double.
        let doubling = (state.iter().zip(&slope))
            .filter(|(value, _)| **value != 0.0)
            .fold(span, |shortest, (value, slope)| shortest.min((value / slope).abs()));
        let size =
            2.0 * solver.relative_tolerance.powf(1.0 / ERROR_ORDER) * doubling.max(1e-6 * span);
        let (steps_left, peaks) = (solver.max_steps, state.map(f64::abs));
        Ok(Self {
            solver,
            rates,
            time,
            state,
            slope,
            size,
            span,
            steps_left,
            peaks,
            noisy_steps: [0; N],
        })
    }

    /// Steps until the time is exactly `end`.
    pub fn advance_to(&mut self, end: f64) -> Result<[f64; N], SolveError> {
        self.steps_left = self.steps_left.saturating_add(1);
        let mut was_rejected = false;
        while self.time != end {
            let time = self.time;
            self.steps_left =
                self.steps_left.checked_sub(1).ok_or(SolveError::StepLimit { time })?;
            let shortest = (4.0 * f64::EPSILON * time.abs()).max(UNDERFLOW);
            let is_at_rest = self.slope.iter().all(|slope| *slope == 0.0);
            let longest = if is_at_rest { AT_REST * self.span } else { self.span };
            let size = self.size.min(longest).min(self.solver.max_step_size).max(shortest);
            let is_last = size >= (end - time).abs();
            let next = if is_last { end } else { time + size.copysign(end - time) };
            let length = (next - time).abs();

            let trial = attempt(&mut self.rates, time, &self.state, &self.slope, next - time);
            let is_jump = size <= (JUMP * self.span).max(shortest);
            let error = self.error(&trial, is_jump);
            let slope = if error <= 1.0 { (self.rates)(next, trial.state) } else { self.slope };
            let is_finite = [trial.state, trial.error, slope].iter().all(|part| all_finite(part));
            let error = if is_finite { error } else { f64::INFINITY };
            let growth = 0.9 * f64::from((error as f32).powf(-1.0 / ERROR_ORDER as f32));
            if error <= 1.0 {
                let max_growth = if was_rejected { 1.0 } else { 5.0 };
                // A step that was cut short says nothing against the size it was cut from.
                self.size = (length * growth.min(max_growth)).max(if is_last { size } else { 0.0 });
                was_rejected = false;
                self.accept(next, trial.state, slope);
            } else if size > shortest {
                self.size = length * growth.max(0.2);
                if was_rejected {
                    self.look_for_noise(&trial);
                }
                was_rejected = true;
            } else if is_finite {
                return Err(SolveError::StepVanished { time });
            } else {
                return Err(SolveError::NotFinite { time });
            }
        }
        Ok(self.state)
    }

    #[inline]
    fn accept(&mut self, time: f64, state: [f64; N], slope: [f64; N]) {
        // A decay ends at exactly zero, where it no longer limits the step.
        let has_vanished =
            |index: usize| state[index].abs() < VANISHED.min(self.state[index].abs());
        if (0..N).any(has_vanished) {
            self.state =
                std::array::from_fn(|index| if has_vanished(index) { 0.0 } else { state[index] });
            self.slope = (self.rates)(time, self.state);
        } else {
            (self.state, self.slope) = (state, slope);
        }
        self.time = time;
        for (peak, value) in self.peaks.iter_mut().zip(state) {
            *peak = peak.max(value.abs());
        }
    }

    /// The largest of the components' errors, in units of what each is allowed.
    #[inline]
    fn error(&self, trial: &Trial<N>, is_jump: bool) -> f64 {
        let errors = (0..N).map(|index| {
            let mut allowed = self.allowed(trial, index);
            if is_jump {
                let peak = self.peaks[index];
                allowed +=
                    if peak > 0.0 { self.solver.relative_tolerance * peak } else { f64::MAX };
            }
            trial.error[index].abs() / allowed
        });
        errors.fold(0.0, f64::max)
    }

    #[inline]
    fn allowed(&self, trial: &Trial<N>, index: usize) -> f64 {
        let size = self.state[index].abs().max(trial.state[index].abs());
        let is_noisy = self.noisy_steps[index] >= NOISY_STEPS;
        let floor = if is_noisy { NOISE * self.peaks[index] } else { 0.0 };
        self.solver.relative_tolerance * size + (self.solver.absolute_tolerance + floor + UNDERFLOW)
    }

    fn look_for_noise(&mut self, trial: &Trial<N>) {
        for index in 0..N {
            let error = trial.error[index].abs();
            if error > self.allowed(trial, index) && error < NOISE * self.peaks[index] {
                self.noisy_steps[index] += 1;
            }
        }
    }
}

#[inline]
fn all_finite(numbers: &[f64]) -> bool {
    numbers.iter().all(|number| number.is_finite())
}
