//! What default training takes, and how soon it pays beside adapting.

use std::time::Instant;

use amci_runtime::prelude::*;
use examples::measure::{Budget, Case, Solver, median};

/// Adapting is slow, so it is timed on the first few queries, and so is the estimator beside it.
const TIMED_QUERIES: usize = 20;

pub fn print(cases: &[&Case], budget: Budget) {
    println!(
        "| model | training | draws | ok | covered | wrong | ms a row | times adaptive | rows to pay |"
    );
    println!("|{}", " --- |".repeat(9));
    let rows = Vec::from_iter(cases.iter().map(|case| print_row(case, budget)));
    let [seconds, ratio, rows] = [0, 1, 2].map(|at| median(rows.iter().map(|it| it[at]).collect()));
    println!("| median | {seconds:.0} s | | | | | | {ratio:.0} | {rows:.0} |");
}

fn print_row(case: &Case, budget: Budget) -> [f64; 3] {
    let (solver, sampling) = (case.train(budget), Sampling::new());
    let score = solver.score(&case.queries(budget.seed, budget.queries, 1.0), &sampling, 1);
    let timed = case.queries(budget.seed, TIMED_QUERIES, 1.0);
    let row_seconds = |solver: &Solver| {
        let started = Instant::now();
        solver.answers(&timed, &sampling, 1);
        started.elapsed().as_secs_f64() / TIMED_QUERIES as f64
    };
    let (own, adaptive) = (row_seconds(&solver), row_seconds(&case.adaptive()));
    let (ratio, rows) = (adaptive / own, solver.seconds / (adaptive - own).max(0.0));
    println!(
        "| {} | {:.0} s | {:.0} | {:.0}% | {:.0}% | {} | {:.2} | {ratio:.0} | {rows:.0} |",
        case.name,
        solver.seconds,
        score.samples,
        100.0 * score.ok,
        100.0 * score.coverage,
        score.wrong,
        1e3 * own,
    );
    [solver.seconds, ratio, rows]
}
