//! Observations that are known only to lie between limits.
//!
//! A censored observation is missing, and two more variables of its shape hold its limits, both included.
//! The networks read those as they read any input with gaps.

use super::{Data, Fault, Program, Record, Spec};
use crate::dist::Value;
use crate::math::Rng;

/// One value of an observation that is marked `#[censored]`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Censored<T> {
    /// It was measured.
    Exact(T),
    /// It is less than this, as with a level below an assay's limit.
    Below(T),
    /// It is greater than this, as with a unit that outlived its test.
    Above(T),
    /// It is from the first to the second, both included.
    Between(T, T),
}

impl<T> From<T> for Censored<T> {
    fn from(value: T) -> Self {
        Self::Exact(value)
    }
}

impl<T: Value> Censored<T> {
    /// Its exact value, its lower limit and its upper limit. Those that it lacks are NaN.
    pub(crate) fn numbers(self, is_whole: bool) -> [f64; 3] {
        let (number, step) = (|value: T| value.to_numbers().as_ref()[0], f64::from(is_whole));
        match self {
            Self::Exact(value) => [number(value), f64::NAN, f64::NAN],
            Self::Below(limit) => [f64::NAN, f64::NAN, number(limit) - step],
            Self::Above(limit) => [f64::NAN, number(limit) + step, f64::NAN],
            Self::Between(lower, upper) => [f64::NAN, number(lower), number(upper)],
        }
    }
}

/// It is written as those three numbers, which [`Record::insert_censored`] parts. Only exact values are read.
impl<T: Value> Data for Censored<T> {
    const RANK: usize = 0;

    fn read(_: &[usize], numbers: &[f64]) -> Self {
        Self::Exact(T::from_numbers(&[numbers.first().copied().unwrap_or(f64::NAN)]))
    }

    fn write(&self, _: &mut [Option<usize>], numbers: &mut Vec<f64>) -> bool {
        numbers.extend(self.numbers(T::from_numbers(&[0.5]).to_numbers().as_ref()[0] != 0.5));
        true
    }
}

impl<T: Value> Data for Option<Censored<T>> {
    const RANK: usize = 0;

    fn read(shape: &[usize], numbers: &[f64]) -> Self {
        numbers.first().filter(|first| !first.is_nan()).map(|_| Censored::read(shape, numbers))
    }

    fn write(&self, shape: &mut [Option<usize>], numbers: &mut Vec<f64>) -> bool {
        match self {
            Some(value) => return value.write(shape, numbers),
            None => numbers.extend([f64::NAN; 3]),
        }
        true
    }
}

impl Record {
    /// Sets a censored observation, and then its lower and its upper limits.
    pub fn insert_censored<T: Data>(&mut self, variables: [usize; 3], value: &T) {
        self.insert(variables[0], value);
        let (shape, triples) =
            (self.shape(variables[0]).to_vec(), self.numbers(variables[0]).to_vec());
        for (place, variable) in variables.into_iter().enumerate() {
            self.set(
                variable,
                &shape,
                &Vec::from_iter(triples.iter().copied().skip(place).step_by(3)),
            );
        }
    }
}

impl Spec {
    /// The ids of the lower and the upper limits of an observation, if it may be censored.
    pub(crate) fn limits(&self, id: usize) -> Option<[usize; 2]> {
        self.variables.iter().position(|it| it.limit_of == Some(id)).map(|lower| [lower, lower + 1])
    }

    fn censored(&self) -> impl Iterator<Item = (usize, [usize; 2])> {
        let observations =
            self.variables.iter().filter_map(|variable| variable.limit_of).step_by(2);
        observations.filter_map(|id| Some((id, self.limits(id)?)))
    }

    /// Gives a simulated run the limits of the query that it was built on, or else none.
    pub(super) fn copy_limits(&self, query: Option<&Record>, run: &mut Record) {
        for (id, limits) in self.censored() {
            let (shape, none) = (run.shape(id).to_vec(), vec![f64::NAN; run.numbers(id).len()]);
            for limit in limits {
                let own = query.map(|it| it.numbers(limit)).filter(|it| it.len() == none.len());
                run.set(limit, &shape, own.unwrap_or(&none));
            }
        }
    }

    /// Says so if a complete query has limits with no value between them.
    pub(super) fn check_limits(&self, query: &Record) -> Result<(), String> {
        for (id, [lower, upper]) in self.censored() {
            let (variable, pairs) =
                (&self.variables[id], query.numbers(lower).iter().zip(query.numbers(upper)));
            let is_whole = variable.kind != super::Kind::Real;
            if let Some((index, (lower, upper))) =
                pairs.enumerate().find(|(_, it)| it.0 > it.1 || (it.0 == it.1 && !is_whole))
            {
                let label = variable.label(query.shape(id), index);
                return Err(format!(
                    "`{label}` is between {lower} and {upper}, but the first limit must be below the second"
                ));
            }
        }
        Ok(())
    }

    /// Censors the share of each observation that `#[censored]` asks for. The limits are values of `others`,
    /// so they tell nothing of this run's unknowns, and those stay a draw from its posterior.
    fn censor(&self, run: &mut Record, others: &[Result<Record, Fault>], rng: &mut Rng) {
        for (id, [lower, upper]) in
            self.censored().filter(|it| self.reader_of(it.0, 0..self.targets.len()).is_none())
        {
            let mut pool =
                Vec::from_iter(others.iter().flatten().flat_map(|it| it.numbers(id)).copied());
            pool.retain(|number| !number.is_nan());
            let (share, is_whole) =
                (self.variables[id].censored, self.variables[id].kind != super::Kind::Real);
            if pool.is_empty() || share == 0.0 {
                continue;
            }
            let pick = |rng: &mut Rng| pool[rng.below(pool.len())];
            // Some runs have one limit, as an assay or a test does, which censors half of their values on
            // average. The others have a limit for each value, and a share that varies from run to run.
            let with_one = share.min(1.0 - share);
            let common = (rng.uniform() < with_one).then(|| (pick(rng), rng.uniform() < 0.5));
            let own_share = rng.uniform().powf((1.0 - with_one) / (share - 0.5 * with_one) - 1.0);
            for index in 0..run.numbers(id).len() {
                let value = run.numbers(id)[index];
                let censored = match common {
                    _ if value.is_nan() => continue,
                    Some((limit, true)) if value < limit => Censored::Below(limit),
                    Some((limit, false)) if value > limit => Censored::Above(limit),
                    None if rng.uniform() < own_share => {
                        coarsened(value, [pick(rng), pick(rng)], is_whole, rng)
                    }
                    _ => continue,
                };
                for (variable, number) in
                    [id, lower, upper].into_iter().zip(censored.numbers(is_whole))
                {
                    run.numbers_mut(variable)[index] = number;
                }
            }
        }
    }
}

/// The side of the first limit that `value` lies on, or its cell in a grid that the two limits lay out.
fn coarsened(value: f64, [limit, other]: [f64; 2], is_whole: bool, rng: &mut Rng) -> Censored<f64> {
    let (width, step) = ((limit - other).abs() * rng.uniform(), f64::from(is_whole));
    let width = if is_whole { width.ceil().max(2.0) } else { width };
    let start = limit + width * ((value - limit) / width).floor();
    if rng.below(3) == 0 && start <= value && value < start + width {
        Censored::Between(if is_whole { start.max(0.0) } else { start }, start + width - step)
    } else if value > limit {
        Censored::Above(limit)
    } else {
        Censored::Below(limit + step)
    }
}

impl Program {
    /// Simulated runs as a table would have them, with some observations missing or censored.
    pub(crate) fn simulate_observed(
        &self,
        count: usize,
        target: Option<usize>,
        rng: &mut Rng,
    ) -> Vec<Result<Record, Fault>> {
        let others = if self.spec.censored().next().is_some() { 2 } else { 0 };
        let mut runs = self.simulate_runs(&vec![None; count + others], target, rng);
        runs.iter_mut().flatten().for_each(|run| self.spec.drop_observations(run, rng));
        for index in 0..count {
            if let [Ok(run), later @ ..] = &mut runs[index..] {
                self.spec.censor(run, &later[..others], rng);
            }
        }
        runs.truncate(count);
        runs
    }
}
