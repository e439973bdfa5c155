//! An adaptive solver for ordinary differential equations.
//!
//! ```
//! use amci_runtime::ode;
//!
//! // A dose passes from the gut into the blood, and is cleared from there.
//! let rates = |_time, [gut, blood]: [f64; 2]| [-2.0 * gut, 2.0 * gut - blood];
//! let [_, blood] = ode::solve(rates, [1.0, 0.0], 0.0..3.0);
//! let exact = 2.0 * ((-3.0f64).exp() - (-6.0f64).exp());
//! assert!((blood / exact - 1.0).abs() < 1e-6);
//! ```
//!
//! Each component's error is held relative to its own size, so states may have any units and may
//! start at zero. The usual method is explicit, so a stiff system needs [`Solver::stiff`]. Where the
//! state or the rates jump at known times, use [`solve_dosed`].
//!
//! A solve that fails gives NaN in every component. Inside a model, it also marks that draw as
//! failed, whatever the model's code makes of the NaN. The `try_` methods of [`Solver`] return the
//! cause instead, and mark nothing.
//!
//! An answer's error bar includes the solver's error, which is measured by solving some draws again
//! with a tighter tolerance.
//!
//! # Method
//!
//! The steps are Cash and Karp's, of order 5. On the tumour model of the AMCI paper, solved to day
//! 100 for responses from 0.02 to 0.9, the default tolerance gives a relative error of 1e-8 at the
//! median and 5e-7 at worst, from about 400 calls of the rates.
//!
//! At equal accuracy on that model it measured 1.08 times as fast as the best method of the
//! `differential-equations` crate (0.7, also Cash–Karp), and 1.7 times as fast as its
//! Dormand–Prince 5(4). Unlike that crate's, its purely relative tolerance also gets past a dose
//! that starts on an empty compartment.

mod doses;
mod stepper;
mod stiff;
mod tableau;
#[cfg(test)]
mod tests;
mod watch;

use std::ops::Range;

pub use doses::{Dose, solve_dosed};
use stepper::Stepper;
pub(crate) use watch::{note_failed_solve, take_failed_solve, watch_solves};

const LEAST_TOLERANCE: f64 = 1e-14;

/// The state at the end of `span`, where `rates(time, state)` is the state's derivative.
///
/// A span may be empty or run backwards. A failed solve gives NaN.
#[inline]
pub fn solve<const N: usize>(
    rates: impl FnMut(f64, [f64; N]) -> [f64; N],
    start: [f64; N],
    span: Range<f64>,
) -> [f64; N] {
    Solver::new().solve(rates, start, span)
}

/// The state at each of `times`, which must not decrease or come before `start_time`.
///
/// A failed solve gives NaN at every time.
#[inline]
pub fn solve_at<const N: usize, const T: usize>(
    rates: impl FnMut(f64, [f64; N]) -> [f64; N],
    start: [f64; N],
    start_time: f64,
    times: [f64; T],
) -> [[f64; N]; T] {
    Solver::new().solve_at(rates, start, start_time, times)
}

/// Like [`solve_at`], for a number of times that is known only at run time.
#[inline]
pub fn solve_at_slice<const N: usize>(
    rates: impl FnMut(f64, [f64; N]) -> [f64; N],
    start: [f64; N],
    start_time: f64,
    times: &[f64],
) -> Vec<[f64; N]> {
    Solver::new().solve_at_slice(rates, start, start_time, times)
}

/// Why a solve failed.
#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum SolveError {
    /// A setting of the [`Solver`] is outside its range.
    #[error("the solver's `{name}` is {value:?}, but must be {expected}")]
    #[non_exhaustive]
    BadSetting {
        /// The method that set it.
        name: &'static str,
        /// What it was set to.
        value: f64,
        /// Its range, in words.
        expected: &'static str,
    },
    /// A [`Dose`] has a value outside its range.
    #[error("a dose's `{name}` is {value:?}, but must be {expected}")]
    #[non_exhaustive]
    BadDose {
        /// The argument at fault.
        name: &'static str,
        /// What it was.
        value: f64,
        /// Its range, in words.
        expected: &'static str,
    },
    /// A time is not finite, or comes before the one listed ahead of it.
    #[error("the time {time:?} is not finite, or is out of order")]
    #[non_exhaustive]
    BadTime {
        /// The time at fault.
        time: f64,
    },
    /// The state or its rates are NaN or infinite.
    #[error("the state or its rates are not finite at time {time:?}")]
    #[non_exhaustive]
    NotFinite {
        /// How far the solve got.
        time: f64,
    },
    /// No step is short enough to meet the tolerance, as where the solution blows up.
    #[error("the step shrank to nothing at time {time:?}; the solution may blow up there")]
    #[non_exhaustive]
    StepVanished {
        /// How far the solve got.
        time: f64,
    },
    /// The step limit was reached, as with a stiff system.
    #[error("the step limit was reached at time {time:?}; the system may be stiff")]
    #[non_exhaustive]
    StepLimit {
        /// How far the solve got.
        time: f64,
    },
}

/// A solver with settings of your own.
///
/// ```
/// use amci_runtime::ode::{SolveError, Solver};
///
/// let solver = Solver::new().relative_tolerance(1e-10).max_steps(5_000);
/// let result = solver.try_solve(|_, [y]| [-1e9 * (y - 1.0)], [0.0], 0.0..1.0);
/// assert!(matches!(result, Err(SolveError::StepLimit { .. })));
/// ```
#[derive(Clone, Copy, Debug)]
#[must_use]
pub struct Solver {
    relative_tolerance: f64,
    absolute_tolerance: f64,
    max_steps: usize,
    max_step_size: f64,
    is_stiff: bool,
}

impl Default for Solver {
    fn default() -> Self {
        Self::new()
    }
}

impl Solver {
    /// The settings that [`solve`] uses.
    pub const fn new() -> Self {
        Self {
            relative_tolerance: 3e-7,
            absolute_tolerance: 0.0,
            max_steps: 100_000,
            max_step_size: f64::INFINITY,
            is_stiff: false,
        }
    }

    /// Uses an implicit method, for a system with rates of very different speeds. Its steps cost far more,
    /// and can be far longer. Errors are then relative only down to a millionth of a component's peak.
    pub const fn stiff(self) -> Self {
        Self { is_stiff: true, ..self }
    }

    /// The error that one step may add to a component, as a share of its size. Default: 3e-7.
    pub const fn relative_tolerance(self, relative_tolerance: f64) -> Self {
        Self { relative_tolerance, ..self }
    }

    /// A further error that one step may add, in the state's units. It saves the work of following
    /// a component that has decayed to nothing. Default: 0.
    pub const fn absolute_tolerance(self, absolute_tolerance: f64) -> Self {
        Self { absolute_tolerance, ..self }
    }

    /// How many steps a solve may try, beyond one for each time asked for. Default: 100,000.
    pub const fn max_steps(self, max_steps: usize) -> Self {
        Self { max_steps, ..self }
    }

    /// The longest step. Set it below the length of any pulse in the rates that must not be
    /// stepped over. Default: no limit.
    pub const fn max_step_size(self, max_step_size: f64) -> Self {
        Self { max_step_size, ..self }
    }

    /// Like [`solve`].
    pub fn solve<const N: usize>(
        &self,
        rates: impl FnMut(f64, [f64; N]) -> [f64; N],
        start: [f64; N],
        span: Range<f64>,
    ) -> [f64; N] {
        self.try_solve(rates, start, span).unwrap_or_else(|_| failed())
    }

    /// Like [`solve_at`].
    pub fn solve_at<const N: usize, const T: usize>(
        &self,
        rates: impl FnMut(f64, [f64; N]) -> [f64; N],
        start: [f64; N],
        start_time: f64,
        times: [f64; T],
    ) -> [[f64; N]; T] {
        self.try_solve_at(rates, start, start_time, times).unwrap_or_else(|_| [failed(); T])
    }

    /// Like [`solve_at_slice`].
    pub fn solve_at_slice<const N: usize>(
        &self,
        rates: impl FnMut(f64, [f64; N]) -> [f64; N],
        start: [f64; N],
        start_time: f64,
        times: &[f64],
    ) -> Vec<[f64; N]> {
        self.try_solve_at_slice(rates, start, start_time, times)
            .unwrap_or_else(|_| vec![failed(); times.len()])
    }

    /// Like [`solve`], but returns the cause of a failure.
    pub fn try_solve<const N: usize>(
        &self,
        rates: impl FnMut(f64, [f64; N]) -> [f64; N],
        start: [f64; N],
        span: Range<f64>,
    ) -> Result<[f64; N], SolveError> {
        if self.is_stiff {
            return stiff::advance(self, rates, (start, &mut [0.0; N]), [span.start, span.end]);
        }
        Stepper::new(self, rates, start, span.start, span.end)?.advance_to(span.end)
    }

    /// Like [`solve_at`], but returns the cause of a failure.
    pub fn try_solve_at<const N: usize, const T: usize>(
        &self,
        rates: impl FnMut(f64, [f64; N]) -> [f64; N],
        start: [f64; N],
        start_time: f64,
        times: [f64; T],
    ) -> Result<[[f64; N]; T], SolveError> {
        let mut states = [start; T];
        self.fill(rates, start, start_time, &times, &mut states).map(|()| states)
    }

    /// Like [`solve_at_slice`], but returns the cause of a failure.
    pub fn try_solve_at_slice<const N: usize>(
        &self,
        rates: impl FnMut(f64, [f64; N]) -> [f64; N],
        start: [f64; N],
        start_time: f64,
        times: &[f64],
    ) -> Result<Vec<[f64; N]>, SolveError> {
        let mut states = vec![start; times.len()];
        self.fill(rates, start, start_time, times, &mut states).map(|()| states)
    }

    fn fill<const N: usize>(
        &self,
        mut rates: impl FnMut(f64, [f64; N]) -> [f64; N],
        start: [f64; N],
        start_time: f64,
        times: &[f64],
        states: &mut [[f64; N]],
    ) -> Result<(), SolveError> {
        let end = times.iter().try_fold(start_time, |previous, &time| {
            if time < previous || !time.is_finite() {
                Err(SolveError::BadTime { time })
            } else {
                Ok(time)
            }
        })?;
        if self.is_stiff {
            let (mut before, peaks) = ((start, start_time), &mut [0.0; N]);
            for (state, &time) in states.iter_mut().zip(times) {
                *state = stiff::advance(self, &mut rates, (before.0, peaks), [before.1, time])?;
                before = (*state, time);
            }
            return Ok(());
        }
        let mut stepper = Stepper::new(self, rates, start, start_time, end)?;
        for (state, &time) in states.iter_mut().zip(times) {
            *state = stepper.advance_to(time)?;
        }
        Ok(())
    }

    #[inline]
    fn check(&self) -> Result<(), SolveError> {
        let require = |holds, name, value, expected| {
            if holds { Ok(()) } else { Err(SolveError::BadSetting { name, value, expected }) }
        };
        let Self { relative_tolerance: relative, absolute_tolerance: absolute, .. } = *self;
        require(
            (LEAST_TOLERANCE..1.0).contains(&relative),
            "relative_tolerance",
            relative,
            "from 1e-14 to below 1",
        )?;
        let is_valid = (0.0..f64::INFINITY).contains(&absolute);
        require(is_valid, "absolute_tolerance", absolute, "finite and not negative")?;
        require(self.max_step_size > 0.0, "max_step_size", self.max_step_size, "positive")
    }
}

#[cold]
fn failed<const N: usize>() -> [f64; N] {
    note_failed_solve();
    [f64::NAN; N]
}
