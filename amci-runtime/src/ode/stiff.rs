//! Steps a stiff system by Radau IIA of order 5, from the `differential-equations` crate.

use std::cell::RefCell;

use differential_equations::error::Error;
use differential_equations::linalg::Matrix;
use differential_equations::methods::ImplicitRungeKutta;
use differential_equations::ode::{ODE, OrdinaryNumericalMethod};

use super::{SolveError, Solver};

/// An implicit method cannot hold a purely relative tolerance. A component counts as nothing below this
/// share of its own peak, and its peak as at least this share of the largest.
const NEGLIGIBLE: f64 = 1e-6;
/// The first step, as a share of the span. It grows several times over with each one after.
const FIRST_STEP: f64 = 1e-9;

struct System<F, const N: usize> {
    rates: RefCell<F>,
    /// The size below which each component is negligible.
    floors: [f64; N],
}

impl<F: FnMut(f64, [f64; N]) -> [f64; N], const N: usize> ODE<f64, [f64; N]> for System<F, N> {
    fn diff(&self, time: f64, state: &[f64; N], slope: &mut [f64; N]) {
        *slope = self.rates.borrow_mut()(time, *state);
    }

    /// The crate's own differences take every component to be about 1 or more.
    fn jacobian(&self, time: f64, state: &[f64; N], jacobian: &mut Matrix<f64>) {
        let rates = &mut *self.rates.borrow_mut();
        let slope = rates(time, *state);
        for column in 0..N {
            let (mut moved, step) = (
                *state,
                f64::EPSILON.sqrt()
                    * state[column].abs().max(self.floors[column] / NEGLIGIBLE.sqrt()),
            );
            moved[column] += step;
            for (row, rate) in rates(time, moved).into_iter().enumerate() {
                jacobian[(row, column)] = (rate - slope[row]) / step;
            }
        }
    }
}

/// The state at the end of a span. `peaks` has the greatest size of each component so far.
pub(super) fn advance<const N: usize>(
    solver: &Solver,
    mut rates: impl FnMut(f64, [f64; N]) -> [f64; N],
    (start, peaks): ([f64; N], &mut [f64; N]),
    [from, to]: [f64; 2],
) -> Result<[f64; N], SolveError> {
    solver.check()?;
    let (solver, span) = (solver.watched(), to - from);
    if !span.is_finite() {
        return Err(SolveError::BadTime { time: if from.is_finite() { to } else { from } });
    }
    let slope = if span == 0.0 { [0.0; N] } else { rates(from, start) };
    if start.iter().chain(&slope).any(|number| !number.is_finite()) {
        return Err(SolveError::NotFinite { time: from });
    }
    if span == 0.0 || N == 0 {
        return Ok(start);
    }
    let first_move =
        slope.iter().fold(0.0, |most: f64, rate| most.max((rate * span * FIRST_STEP).abs()));
    let floors_after = |peaks: &mut [f64; N], state: &[f64; N]| {
        peaks.iter_mut().zip(state).for_each(|(peak, value)| *peak = peak.max(value.abs()));
        let largest = peaks.iter().fold(first_move, |most, peak| most.max(*peak));
        // With nothing to go by, the state's units are taken to suit it.
        let largest = if largest > 0.0 { largest } else { NEGLIGIBLE };
        peaks.map(|peak| {
            NEGLIGIBLE * peak.max(NEGLIGIBLE * largest)
                + solver.absolute_tolerance / solver.relative_tolerance
        })
    };
    // Time is counted from the start, so that the first steps are not lost in its rounding.
    let rates = RefCell::new(|time, state| rates(from + time, state));
    let mut system = System { rates, floors: floors_after(peaks, &start) };
    let tolerances = system.floors.map(|floor| floor * solver.relative_tolerance);
    let longest = span.abs().min(solver.max_step_size);
    let mut method = (ImplicitRungeKutta::radau5()
        .rtol(vec![solver.relative_tolerance; N])
        .atol(tolerances.to_vec()))
    .h0((FIRST_STEP * longest).copysign(span))
    .h_max(longest)
    .max_steps(solver.max_steps);
    method.init(&system, 0.0, span, &start).map_err(|error| explain(&error, from))?;
    for _ in 0..solver.max_steps {
        let (left, state) = (span - method.t(), *method.y());
        if state.iter().any(|number| !number.is_finite()) {
            return Err(SolveError::NotFinite { time: from + method.t() });
        }
        if left.abs() <= 64.0 * f64::EPSILON * span.abs() {
            return Ok(state);
        }
        system.floors = floors_after(peaks, &state);
        (0..N).for_each(|index| method.atol[index] = method.rtol[index] * system.floors[index]);
        if method.h().abs() > left.abs() {
            method.set_h(left);
        }
        method.step(&system).map_err(|error| explain(&error, from + method.t()))?;
    }
    Err(SolveError::StepLimit { time: from + method.t() })
}

fn explain<const N: usize>(error: &Error<f64, [f64; N]>, time: f64) -> SolveError {
    if let Error::MaxSteps { .. } = error {
        SolveError::StepLimit { time }
    } else {
        SolveError::StepVanished { time }
    }
}
