//! The supply of queries to train on.

use super::TrainError;
use crate::math::Rng;
use crate::model::{Cause, Fault, Place, Program, Record, Role};

/// A model is given up on when fewer than one run in about this many works.
const MAX_ATTEMPTS_PER_QUERY: usize = 200;
const TRIAL_RUNS: usize = 200;

/// Queries simulated from the model, or built on the user's rows.
pub(crate) struct Queries<'a> {
    pub program: &'a Program,
    /// Complete data, perhaps with parameters. With none, everything is simulated.
    pub(super) rows: Vec<Record>,
    /// For the first few rows: copies that also hold unknowns drawn from the row's posterior.
    pub(super) particles: Vec<Vec<Record>>,
}

/// A query, in a record that also holds values of the unknowns.
pub(crate) struct Example {
    pub run: Record,
    /// Whether those values are a draw from its posterior.
    pub has_latent: bool,
}

impl<'a> Queries<'a> {
    pub fn simulated(program: &'a Program) -> Self {
        Self { program, rows: Vec::new(), particles: Vec::new() }
    }

    /// Rows that cannot be used are left out, each with its index and the reason.
    pub fn new(
        program: &'a Program,
        rows: &[Record],
    ) -> Result<(Self, Vec<(usize, String)>), TrainError> {
        let spec = &program.spec;
        let (mut this, mut rejected) = (Self::simulated(program), Vec::new());
        for (index, row) in rows.iter().enumerate() {
            match program.complete(row, None) {
                Ok(data) => this.rows.push(with_parameters(program, data, row)),
                Err(reason) => rejected.push((index, reason)),
            }
        }
        if let Some((_, reason)) = rejected.first().filter(|_| this.rows.is_empty()) {
            return Err(TrainError::BadData(reason.clone()));
        }
        // Simulation ignores `factor`, so a model with no inputs is better treated as one data set.
        if rows.is_empty() && !spec.factors.is_empty() && spec.inputs(None).next().is_none() {
            this.rows.push(Record::default());
        }
        Ok((this, rejected))
    }

    /// `count` fresh queries, with the parameters of `target`, or of every target.
    pub fn draw(
        &self,
        count: usize,
        target: Option<usize>,
        rng: &mut Rng,
    ) -> Result<Vec<Example>, TrainError> {
        self.draw_among(self.rows.len(), count, target, rng)
    }

    /// The same, among the queries whose unknowns come from the posterior, or failing that near it.
    pub fn draw_known(
        &self,
        count: usize,
        target: Option<usize>,
        rng: &mut Rng,
    ) -> Result<Vec<Example>, TrainError> {
        self.draw_among(
            if self.particles.is_empty() { self.rows.len() } else { self.particles.len() },
            count,
            target,
            rng,
        )
    }

    /// The share of the queries that come with a draw from their posterior.
    pub(super) fn known_share(&self) -> f64 {
        if self.particles.is_empty() {
            f64::from(self.program.spec.factors.is_empty())
        } else {
            self.particles.len() as f64 / self.rows.len() as f64
        }
    }

    /// Says so if the model's code fails on simulated runs, which training would skip without a word.
    pub fn failure_warning(&self, seed: u64) -> Option<String> {
        let row = |run: usize| self.rows.get(run % self.rows.len().max(1));
        let supplied: Vec<_> = (0..TRIAL_RUNS).map(row).collect();
        let runs = self.program.simulate_runs(&supplied, None, &mut Rng::new(seed));
        let is_bug = |fault: &Fault| matches!(fault.cause, Cause::Panic(_) | Cause::FailedSolve);
        let faults: Vec<_> = runs.into_iter().filter_map(Result::err).filter(is_bug).collect();
        let cause = faults.first()?.describe(&self.program.spec);
        let count = faults.len();
        Some(format!(
            "{count} of {TRIAL_RUNS} simulated runs failed, and training left such runs out: {cause}"
        ))
    }

    fn draw_among(
        &self,
        rows: usize,
        count: usize,
        target: Option<usize>,
        rng: &mut Rng,
    ) -> Result<Vec<Example>, TrainError> {
        let spec = &self.program.spec;
        let (mut examples, mut attempts) = (Vec::with_capacity(count), 0);
        while examples.len() < count {
            let pick = |_| match (rows > 0).then(|| rng.below(rows)) {
                None => (None, spec.factors.is_empty()),
                Some(row) => {
                    match self.particles.get(row).filter(|particles| !particles.is_empty()) {
                        Some(particles) => (Some(&particles[rng.below(particles.len())]), true),
                        None => (Some(&self.rows[row]), false),
                    }
                }
            };
            let (supplied, has_latent): (Vec<_>, Vec<_>) =
                (examples.len()..count).map(pick).unzip();
            let runs = match rows {
                0 => self.program.simulate_observed(supplied.len(), target, rng),
                _ => self.program.simulate_runs(&supplied, target, rng),
            };
            for (run, has_latent) in runs.into_iter().zip(has_latent) {
                attempts += 1;
                match run {
                    Ok(run) => examples.push(Example { run, has_latent }),
                    Err(Fault { place: Place::Variable(id, _), cause: Cause::NotSupplied }) => {
                        return Err(TrainError::NeedsData {
                            name: spec.variables[id].name.to_owned(),
                        });
                    }
                    Err(fault) if attempts > MAX_ATTEMPTS_PER_QUERY * (examples.len() + 25) => {
                        return Err(TrainError::BadModel(fault.describe(spec)));
                    }
                    Err(_) => {}
                }
            }
        }
        Ok(examples)
    }
}

/// Adds the parameters of each target that `row` supplies in full.
fn with_parameters(program: &Program, mut data: Record, row: &Record) -> Record {
    for target in 0..program.spec.targets.len() {
        let Ok(query) = program.complete(row, Some(target)) else { continue };
        for (id, _) in program.spec.with_role(Role::Parameter).filter(|&(id, _)| query.has(id)) {
            data.set(id, query.shape(id), query.numbers(id));
        }
    }
    data
}
