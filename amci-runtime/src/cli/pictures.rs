//! Draws for the pictures in a report of answers.

use super::invocation::Invocation;
use crate::Sampling;
use crate::estimate::{Inquiry, WeightedDraws};
use crate::estimator::Engine;
use crate::model::Kind;
use crate::report::{Marginal, Picture};
use crate::table::Row;

const UNKNOWNS: usize = 6;
const DRAWS: usize = 8192;

/// The posterior beside the target-aware proposal, from `engine`, or with none from adapting.
pub(super) fn picture(
    invocation: &Invocation,
    (engine, sampling): (Option<&Engine>, &Sampling),
    row: &Row,
    (target, element): (usize, usize),
) -> Option<Picture> {
    let (program, spec, seed) = (&invocation.program, invocation.spec(), invocation.seed);
    let draws: Vec<WeightedDraws> = match engine {
        Some(engine) => {
            let target_aware =
                engine.target_aware_draws(&row.record, (target, element), DRAWS, seed).ok()?;
            [engine.draws(&row.record, DRAWS, seed).ok()?].into_iter().chain(target_aware).collect()
        }
        None => {
            let mut inquiry = Inquiry::new(program, None, &row.record, sampling);
            inquiry.adapted_draws((target, element), DRAWS).ok()?
        }
    };
    let (posterior, target_aware) = draws.split_first()?;
    let query = program.complete(&row.record, None).ok()?;
    let lengths = (program.lengths)(&query);
    let marginal = |(id, index): (usize, usize)| {
        let variable = &spec.variables[id];
        let unweighted = target_aware
            .iter()
            .flat_map(|draws| draws.marginal(id, index))
            .map(|(value, _)| (value, 1.0));
        Marginal {
            name: variable.label(&variable.shape(&lengths), index),
            is_discrete: variable.kind != Kind::Real,
            posterior: posterior.marginal(id, index).collect(),
            proposal: unweighted.collect(),
        }
    };
    let numbers = program.unknown_numbers(&query).into_iter().take(UNKNOWNS);
    let title = format!("Line {}: {}", row.line, spec.targets[target].label(element));
    Some(Picture { title, marginals: numbers.map(marginal).collect() })
}
