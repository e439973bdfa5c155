//! Drives generated models through the lanes, as the estimator does.

mod bounds;
mod density;
mod events;
mod margins;
mod spec;
mod spelling;

use crate::event::{Probes, Trace};
use crate::math::{Interval, Rng};
use crate::model::{Block, Lane, Program, Record, Role};

/// Runs one lane, whose unknowns take their values from `record`.
fn run(program: &Program, record: &Record, target: Option<usize>) -> Lane {
    run_in_units(program, record, target, &[])
}

fn run_in_units(program: &Program, record: &Record, target: Option<usize>, units: &[f64]) -> Lane {
    let lanes = [Lane::default()];
    let block = Block { queries: &[record], target, margin_units: units, lanes: &lanes };
    program.run_known(&block, &[record]);
    let [lane] = lanes;
    lane
}

/// Each number of each unknown in `record`, with its interval given the numbers before it.
fn intervals(program: &Program, record: &Record, target: Option<usize>) -> Vec<(f64, Interval)> {
    let spec = &program.spec;
    let listed = target.map_or(&[][..], |target| &spec.targets[target].bounded);
    let mut trace = Trace::default();
    trace.reset(spec.variables.len(), 1);
    let mut intervals = Vec::new();
    for (variable, _) in spec.with_role(Role::Unknown) {
        for (index, &value) in record.numbers(variable).iter().enumerate() {
            let mut bounds = [Interval::ALL];
            if listed.contains(&variable) || spec.bounded.contains(&variable) {
                let mut probes =
                    Probes { trace: &trace, variable, index, lanes: 0..1, bounds: &mut bounds };
                (program.bounds)(record, target, &mut probes);
            }
            intervals.push((value, bounds[0]));
            trace.push(variable, &[value]);
        }
    }
    intervals
}

fn is_inside(&(value, interval): &(f64, Interval)) -> bool {
    interval.lower <= value && value <= interval.upper
}

fn simulate(program: &Program, runs: usize) -> Vec<Record> {
    let results = program.simulate_runs(&vec![None; runs], None, &mut Rng::new(1));
    results.into_iter().map(Result::unwrap).collect()
}

/// A record with these values for scalars and for arrays of one dimension.
fn record(program: &Program, values: &[(&str, &[f64])]) -> Record {
    let mut record = Record::default();
    for (name, numbers) in values {
        let id = id(program, name);
        let rank = program.spec.variables[id].dims.len();
        record.set(id, &[numbers.len()][..rank], numbers);
    }
    record
}

fn id(program: &Program, name: &str) -> usize {
    program.spec.variables.iter().position(|variable| variable.name == name).unwrap()
}

fn target(program: &Program, name: &str) -> Option<usize> {
    Some(program.spec.targets.iter().position(|target| target.name == name).unwrap())
}
