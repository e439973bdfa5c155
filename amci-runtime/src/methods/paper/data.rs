//! Weighted simulations: the terms of the paper's equations 6, 21 and 22.

use crate::TrainError;
use crate::estimate::Part;
use crate::math::{Rng, normalise_logs};
use crate::model::{Program, Record, Role, Spec};
use crate::proposal::replay;
use crate::train::Queries;

const BLOCK: usize = 1024;
/// How many runs to try for each one that is wanted.
const MAX_TRIES: usize = 256;

/// The loss is the mean of `−weight · ln q` over the runs.
pub(super) struct DataSet {
    pub runs: Vec<Record>,
    /// Their mean is 1.
    pub weights: Vec<f32>,
}

/// One part of one target.
#[derive(Clone, Copy)]
pub(super) struct Aim<'a> {
    pub program: &'a Program,
    pub target: usize,
    pub part: Part,
}

/// A run, with what its weight is made of.
#[derive(Clone)]
pub(super) struct Term {
    pub run: Record,
    pub log_prior: f64,
    /// The part of `f`, with its sign.
    pub value: f64,
    /// `ln(p / q′)`.
    pub log_ratio: f64,
}

impl Term {
    pub fn log_weight(&self) -> f64 {
        self.log_ratio + self.value.abs().ln()
    }
}

pub(super) fn simulate(
    program: &Program,
    target: Option<usize>,
    count: usize,
    rng: &mut Rng,
) -> Result<Vec<Record>, TrainError> {
    let examples = Queries::simulated(program).draw(count, target, rng)?;
    Ok(examples.into_iter().map(|example| example.run).collect())
}

impl Aim<'_> {
    /// Up to `count` runs that have some weight. They come from `q′` if the target has one.
    pub fn simulate(&self, count: usize, rng: &mut Rng) -> Result<Vec<Term>, TrainError> {
        let target = &self.program.spec.targets[self.target];
        let guide = target.training_proposal.map(|program| program());
        let mut terms = Vec::new();
        for _ in 0..count * MAX_TRIES / BLOCK {
            let runs = simulate(self.program, Some(self.target), BLOCK, rng)?;
            let block = match &guide {
                Some(guide) => self.redraw(guide, &runs, rng),
                None => self.terms(runs),
            };
            terms.extend(block.into_iter().filter(|term| term.log_weight().is_finite()));
            if terms.len() >= count {
                break;
            }
        }
        if terms.is_empty() {
            return Err(TrainError::BadModel(format!(
                "target `{}` was zero in every simulation; `#[propose(…)]` on it can aim them",
                target.name
            )));
        }
        terms.truncate(count);
        Ok(terms)
    }

    pub fn terms(&self, runs: Vec<Record>) -> Vec<Term> {
        let lanes = replay(self.program, &runs.iter().collect::<Vec<_>>(), Some(self.target));
        let shift = self.program.spec.targets[self.target].shift;
        let term = |(run, lane): (Record, crate::model::Lane)| {
            let is_sound = lane.fault.borrow().is_none();
            let value = if is_sound { self.part.of(lane.output(0) - shift) } else { 0.0 };
            Term { run, log_prior: lane.log_prior.get(), value, log_ratio: 0.0 }
        };
        runs.into_iter().zip(lanes).map(term).collect()
    }

    /// Simulates whatever each record lacks. One that fails is `None`.
    pub fn complete(&self, records: &[Record], rng: &mut Rng) -> Vec<Option<Term>> {
        let supplied: Vec<_> = records.iter().map(Some).collect();
        let runs = self.program.simulate_runs(&supplied, Some(self.target), rng);
        let mut terms = self.terms(runs.iter().flatten().cloned().collect()).into_iter();
        runs.iter().map(|run| run.as_ref().ok().and_then(|_| terms.next())).collect()
    }

    /// Replaces each run's unknowns by a draw from `q′`, and its observations to match.
    fn redraw(&self, guide: &Program, runs: &[Record], rng: &mut Rng) -> Vec<Term> {
        let spec = &self.program.spec;
        let inputs = |run| carry(spec, run, &guide.spec, &[Role::Given, Role::Parameter]);
        let inputs: Vec<Record> = runs.iter().map(inputs).collect();
        let drawn = guide.simulate_runs(&inputs.iter().map(Some).collect::<Vec<_>>(), None, rng);
        let drawn: Vec<&Record> = drawn.iter().flatten().collect();
        let back = |run: &&Record| carry(&guide.spec, run, spec, &[Role::Given, Role::Unknown]);
        let terms = self.complete(&drawn.iter().map(back).collect::<Vec<_>>(), rng);
        let weighed = terms.into_iter().zip(replay(guide, &drawn, None));
        weighed
            .filter_map(|(term, lane)| {
                term.map(|term| Term { log_ratio: term.log_prior - lane.log_joint(), ..term })
            })
            .collect()
    }

    /// Multiplies each weight by `λ`, if the target has one.
    pub fn data_set(
        &self,
        runs: Vec<Record>,
        mut log_weights: Vec<f64>,
    ) -> Result<DataSet, TrainError> {
        let target = &self.program.spec.targets[self.target];
        if let Some(program) = target.training_weight {
            let lanes = replay(&program(), &runs.iter().collect::<Vec<_>>(), Some(self.target));
            if lanes.iter().any(|lane| lane.output(0) <= 0.0) {
                let cause =
                    format!("the `#[weight]` of `{}` must be positive and finite", target.name);
                return Err(TrainError::BadModel(cause));
            }
            log_weights.iter_mut().zip(lanes).for_each(|(log, lane)| *log += lane.output(0).ln());
        }
        normalise_logs(&mut log_weights);
        // Weights this small would only make the gradients subnormal and slow.
        let weight =
            |share: &f64| if *share < 1e-15 { 0.0 } else { (share * runs.len() as f64) as f32 };
        Ok(DataSet { weights: log_weights.iter().map(weight).collect(), runs })
    }
}

/// The variables of `run` that have these roles, under the ids of their namesakes in `to`.
pub(super) fn carry(from: &Spec, run: &Record, to: &Spec, roles: &[Role]) -> Record {
    let mut carried = Record::default();
    for (id, variable) in from.variables.iter().enumerate() {
        let namesake = to.variables.iter().position(|other| other.name == variable.name);
        if let Some(namesake) = namesake.filter(|_| run.has(id) && roles.contains(&variable.role)) {
            carried.set(namesake, run.shape(id), run.numbers(id));
        }
    }
    carried
}
