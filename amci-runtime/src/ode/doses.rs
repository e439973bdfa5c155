//! Amounts that are added to a state at known times.

use super::{SolveError, Solver, failed};

/// An amount that is added to one component of the state, at once or at a steady rate.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Dose {
    time: f64,
    component: usize,
    amount: f64,
    duration: f64,
}

impl Dose {
    /// Adds `amount` to the component with this index at `time`.
    pub const fn bolus(time: f64, component: usize, amount: f64) -> Self {
        Self::infusion(time, component, amount, 0.0)
    }

    /// Adds it evenly over `duration`, from `time` on. A duration of 0 makes it a bolus.
    pub const fn infusion(time: f64, component: usize, amount: f64, duration: f64) -> Self {
        Self { time, component, amount, duration }
    }

    fn end(&self) -> f64 {
        self.time + self.duration
    }

    fn check(&self, components: usize, start_time: f64) -> Result<(), SolveError> {
        let require = |holds: bool, name, value, expected| {
            holds.then_some(()).ok_or(SolveError::BadDose { name, value, expected })
        };
        require(
            self.time.is_finite() && self.time >= start_time,
            "time",
            self.time,
            "finite, and not before the start",
        )?;
        require(
            self.component < components,
            "component",
            self.component as f64,
            "an index of the state",
        )?;
        require(self.amount.is_finite(), "amount", self.amount, "finite")?;
        require(
            self.duration >= 0.0 && self.end().is_finite(),
            "duration",
            self.duration,
            "finite and not negative",
        )
    }
}

/// The state at each of `times`, with `doses` added on the way. Both may come in any order, but nothing
/// before `start_time`. The state at the time of a bolus includes it.
///
/// A failed solve gives NaN at every time.
///
/// ```
/// use amci_runtime::ode::{self, Dose};
///
/// let doses = [Dose::bolus(0.0, 0, 100.0), Dose::infusion(12.0, 0, 50.0, 2.0)];
/// let states = ode::solve_dosed(|_, [drug]| [-0.1 * drug], [0.0], 0.0, doses, &[10.0, 24.0]);
/// assert!((states[0][0] - 100.0 / std::f64::consts::E).abs() < 1e-4);
/// ```
pub fn solve_dosed<const N: usize>(
    rates: impl FnMut(f64, [f64; N]) -> [f64; N],
    start: [f64; N],
    start_time: f64,
    doses: impl IntoIterator<Item = Dose>,
    times: &[f64],
) -> Vec<[f64; N]> {
    Solver::new().solve_dosed(rates, start, start_time, doses, times)
}

impl Solver {
    /// Like [`solve_dosed`].
    pub fn solve_dosed<const N: usize>(
        &self,
        rates: impl FnMut(f64, [f64; N]) -> [f64; N],
        start: [f64; N],
        start_time: f64,
        doses: impl IntoIterator<Item = Dose>,
        times: &[f64],
    ) -> Vec<[f64; N]> {
        self.try_solve_dosed(rates, start, start_time, doses, times)
            .unwrap_or_else(|_| vec![failed(); times.len()])
    }

    /// Like [`solve_dosed`], but returns the cause of a failure.
    pub fn try_solve_dosed<const N: usize>(
        &self,
        mut rates: impl FnMut(f64, [f64; N]) -> [f64; N],
        mut state: [f64; N],
        mut now: f64,
        doses: impl IntoIterator<Item = Dose>,
        times: &[f64],
    ) -> Result<Vec<[f64; N]>, SolveError> {
        let doses = Vec::from_iter(doses);
        doses.iter().try_for_each(|dose| dose.check(N, now))?;
        if let Some(&time) = times.iter().find(|&&time| !(time >= now && time.is_finite())) {
            return Err(SolveError::BadTime { time });
        }
        let (mut order, mut states) = (Vec::from_iter(0..times.len()), vec![state; times.len()]);
        order.sort_by(|&one, &other| times[one].total_cmp(&times[other]));
        let mut pending = &order[..];
        // No step crosses the start or the end of a dose, so the rates are smooth within each stretch.
        while let Some(&last) = pending.last() {
            let mut inflow = [0.0; N];
            for dose in doses.iter().filter(|dose| dose.time <= now) {
                if dose.end() > now {
                    inflow[dose.component] += dose.amount / (dose.end() - dose.time);
                } else if dose.time == now {
                    state[dose.component] += dose.amount;
                }
            }
            let next = doses
                .iter()
                .flat_map(|dose| [dose.time, dose.end()])
                .filter(|&time| time > now)
                .fold(f64::INFINITY, f64::min);
            let own;
            (own, pending) =
                pending.split_at(pending.partition_point(|&index| times[index] < next));
            let stops = Vec::from_iter(
                own.iter().map(|&index| times[index]).chain([next.min(times[last])]),
            );
            let with_inflow = |time, state| {
                let own = rates(time, state);
                std::array::from_fn(|index| own[index] + inflow[index])
            };
            let reached = self.try_solve_at_slice(with_inflow, state, now, &stops)?;
            own.iter().zip(&reached).for_each(|(&index, reached)| states[index] = *reached);
            (state, now) = (reached[own.len()], next);
        }
        Ok(states)
    }
}
