//! Runs the model at known values of its unknowns, with no proposal.

use super::site::Rounded;
use crate::model::{Block, Lane, Program, Record, Reply, Request};

fn lane_for_each(queries: &[&Record]) -> Vec<Lane> {
    (0..queries.len()).map(|query| Lane { query, ..Lane::default() }).collect()
}

/// Runs one lane for each query, answering each request with `answer(lane, request)`.
pub(super) fn run(
    program: &Program,
    queries: &[&Record],
    target: Option<usize>,
    answer: impl FnMut(usize, &Request) -> Reply,
) -> Vec<Lane> {
    let lanes = lane_for_each(queries);
    program.run_answering(&Block { queries, target, margin_units: &[], lanes: &lanes }, answer);
    lanes
}

/// One finished lane for each of `runs`, which hold the unknowns as well as the inputs.
pub(crate) fn replay(program: &Program, runs: &[&Record], target: Option<usize>) -> Vec<Lane> {
    let lanes = lane_for_each(runs);
    program.run_known(&Block { queries: runs, target, margin_units: &[], lanes: &lanes }, runs);
    lanes
}

/// For each rounded number, its lane run again with that number a factor of two further inside.
/// `number(lane, variable, index)` gives what was drawn.
pub(crate) fn replay_inside(
    program: &Program,
    query: &Record,
    target: Option<usize>,
    number: impl Fn(usize, usize, usize) -> Option<f64>,
    rounded: &[Rounded],
) -> Vec<Lane> {
    run(program, &vec![query; rounded.len()], target, |run, &Request { variable, index, .. }| {
        let moved = rounded[run];
        let value = if (variable, index) == (moved.variable, moved.index) {
            moved.edge.values[0]
        } else {
            number(moved.lane, variable, index).unwrap_or(f64::NAN)
        };
        Reply { value, edge: None }
    })
}
