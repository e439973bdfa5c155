//! Measures error and coverage against exact answers, on the paper's problems and the gallery.
//!
//! `accuracy [--steps N] [--seed N] [--queries N] [NAME…]` trains each named model, or all of them, in turn.

use std::process::ExitCode;

use amci_runtime::prelude::*;
use examples::gallery;
use examples::measure::{Budget, Case};

const REPEATS: u64 = 10;
const SAMPLES: usize = 1024;
/// Many draws show the faults of an error bar that the noise of few would hide.
const MANY_SAMPLES: usize = 16_384;
const REPEATS_OF_MANY: u64 = 3;

fn main() -> ExitCode {
    let cases = gallery::cases();
    let (mut budget, mut names) =
        (Budget { steps: None, seed: 0, queries: 100, width: 1.0 }, Vec::new());
    let mut arguments = std::env::args().skip(1);
    while let Some(argument) = arguments.next() {
        let number = argument.starts_with("--").then(|| arguments.next()?.parse().ok()).flatten();
        match (argument.as_str(), number) {
            ("--steps", Some(steps)) => budget.steps = Some(steps),
            ("--seed", Some(seed)) => budget.seed = seed,
            ("--queries", Some(queries @ 1..)) => budget.queries = queries as usize,
            (name, _) if cases.iter().any(|case| case.name == name) => names.push(argument),
            _ => {
                let known: Vec<&str> = cases.iter().map(|case| case.name).collect();
                eprintln!(
                    "usage: accuracy [--steps N] [--seed N] [--queries N] [NAME…]\nnames: {}",
                    known.join(" ")
                );
                return ExitCode::FAILURE;
            }
        }
    }
    println!(
        "| model | training | iid, N × ReMSE (90th) | Sobol ReMSE (90th) | under SNIS bound | ok, covered at 256 | at 1,024 | at 16,384 | at 0.1% | draws for 0.1% | worst error |"
    );
    println!("|{}", " --- |".repeat(11));
    for case in
        cases.iter().filter(|case| names.is_empty() || names.iter().any(|name| name == case.name))
    {
        print_row(case, budget);
    }
    ExitCode::SUCCESS
}

fn print_row(case: &Case, budget: Budget) {
    let trial = case.prepare(budget);
    let iid = trial.score(&Sampling::new().samples(SAMPLES).sampler(Sampler::Iid), REPEATS);
    let few = trial.score(&Sampling::new().samples(256), REPEATS);
    let sobol = trial.score(&Sampling::new().samples(SAMPLES), REPEATS);
    let many = trial.score(&Sampling::new().samples(MANY_SAMPLES), REPEATS_OF_MANY);
    let adaptive = trial.score(&Sampling::new(), 1);
    let trust = [&few, &sobol, &many, &adaptive]
        .map(|score| format!("{:.1}%, {:.1}%", 100.0 * score.ok, 100.0 * score.coverage));
    println!(
        "| {} | {:.0} s | {:.1e} ({:.1e}) | {:.1e} ({:.1e}) | {:.0} × | {} | {:.0} | {:.0} se |",
        case.name,
        trial.seconds,
        iid.remse(0.5) * SAMPLES as f64,
        iid.remse(0.9) * SAMPLES as f64,
        sobol.remse(0.5),
        sobol.remse(0.9),
        sobol.gain,
        trust.join(" | "),
        adaptive.samples,
        [&iid, &few, &sobol, &many, &adaptive]
            .map(|score| score.worst)
            .into_iter()
            .fold(0.0, f64::max),
    );
}
