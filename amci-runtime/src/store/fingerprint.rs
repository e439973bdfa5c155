//! Tells whether a model's numbers have changed since training.

use crate::math::Rng;
use crate::model::{Program, Record, Role};
use crate::proposal::replay;
use crate::train::{Example, Queries};

/// A few runs of the model, with what it computed on them. Running them again shows a change to any
/// number, even one inside a function that the macro never sees.
#[derive(Clone, Debug, Default)]
pub(crate) struct Fingerprint(pub(super) Vec<Probe>);

/// Numbers that are not finite are `None`, since JSON has none.
#[derive(Clone, Debug)]
pub(super) struct Probe {
    pub target: usize,
    /// The shape and the numbers of each variable.
    pub variables: Vec<(Vec<usize>, Vec<Option<f64>>)>,
    /// The log prior, the log likelihood, the target's gaps, and its values.
    pub results: Vec<Option<f64>>,
}

const PROBES_PER_TARGET: usize = 12;
/// The most numbers to keep for each target, once there is one probe.
const PROBE_NUMBERS: usize = 5000;

impl Fingerprint {
    /// Of runs that are simulated, or built on `rows`.
    pub fn new(program: &Program, rows: &[Record]) -> Self {
        let Ok((queries, _)) = Queries::new(program, &rows[..rows.len().min(100)]) else {
            return Self::default();
        };
        let (mut probes, mut rng) = (Vec::new(), Rng::new(0));
        for target in 0..program.spec.targets.len() {
            let mut numbers = 0;
            let examples = queries.draw(PROBES_PER_TARGET, Some(target), &mut rng);
            for Example { run, .. } in examples.unwrap_or_default() {
                let variable = |id| (run.shape(id).to_vec(), finite(run.numbers(id)));
                let variables: Vec<_> = (0..program.spec.variables.len()).map(variable).collect();
                numbers += variables.iter().map(|(_, numbers)| numbers.len()).sum::<usize>();
                probes.push(Probe { target, variables, results: results(program, &run, target) });
                if numbers > PROBE_NUMBERS {
                    break;
                }
            }
        }
        Self(probes)
    }

    /// Whether `program` still computes the same, up to rounding and a solver's tolerance.
    pub fn matches(&self, program: &Program) -> bool {
        let is_close = |pair: (&Option<f64>, &Option<f64>)| match pair {
            (Some(old), Some(new)) => (old - new).abs() <= 1e-5 * old.abs().max(new.abs()),
            (old, new) => old == new,
        };
        self.0.iter().all(|probe| {
            probe.run(program).is_some_and(|run| {
                let results = results(program, &run, probe.target);
                results.len() == probe.results.len()
                    && probe.results.iter().zip(&results).all(is_close)
            })
        })
    }
}

impl Probe {
    /// Its values, checked as any query would be.
    fn run(&self, program: &Program) -> Option<Record> {
        let spec = &program.spec;
        if self.target >= spec.targets.len() || self.variables.len() != spec.variables.len() {
            return None;
        }
        let mut stored = Record::default();
        for (id, (shape, numbers)) in self.variables.iter().enumerate() {
            if shape.is_empty() && numbers.is_empty() {
                continue;
            }
            let size = shape.iter().try_fold(1_usize, |size, &len| size.checked_mul(len));
            if shape.len() != spec.variables[id].dims.len() || size != Some(numbers.len()) {
                return None;
            }
            let numbers = Vec::from_iter(numbers.iter().map(|number| number.unwrap_or(f64::NAN)));
            stored.set(id, shape, &numbers);
        }
        let mut run = program.complete(&stored, Some(self.target)).ok()?;
        spec.with_role(Role::Unknown)
            .for_each(|(id, _)| run.set(id, stored.shape(id), stored.numbers(id)));
        Some(run)
    }
}

fn results(program: &Program, run: &Record, target: usize) -> Vec<Option<f64>> {
    let lane = &replay(program, &[run], Some(target))[0];
    let mut results = vec![lane.log_prior.get(), lane.log_likelihood.get()];
    results.extend(lane.gaps.borrow().iter().map(|&(_, gap)| gap));
    results.extend(lane.outputs.borrow().iter());
    finite(&results)
}

fn finite(numbers: &[f64]) -> Vec<Option<f64>> {
    numbers.iter().map(|&number| number.is_finite().then_some(number)).collect()
}
