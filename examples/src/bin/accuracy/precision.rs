//! The error and coverage of trained estimators, and what checking their answers costs.

use std::time::Instant;

use amci_runtime::prelude::*;
use examples::measure::{Budget, Case, Queries, Solver};

const REPEATS: u64 = 10;
const SAMPLES: usize = 1024;
/// Many draws show the faults of an error bar that the noise of few would hide.
const MANY_SAMPLES: usize = 16_384;
const REPEATS_OF_MANY: u64 = 3;
/// An answer that is this many standard errors out goes to standard error.
const FAR_OUT: f64 = 10.0;

pub fn print(cases: &[&Case], budget: Budget) {
    println!(
        "| model | training | iid, N × ReMSE (90th) | Sobol ReMSE (90th) | under SNIS bound | ok, covered at 256 | at 1,024 | at 16,384 | at 0.1% | draws for 0.1% | worst error | checking |"
    );
    println!("|{}", " --- |".repeat(12));
    cases.iter().for_each(|case| print_row(case, Budget { is_long: true, ..budget }));
}

/// The share of the default answers' time that goes on their check, from the quickest of a few runs.
fn checking_share(solver: &Solver, queries: &Queries) -> f64 {
    let samplings = [Sampling::new(), amci_runtime::benchmarks::unchecked(Sampling::new())];
    let mut least = [f64::INFINITY; 2];
    for _ in 0..5 {
        for (least, sampling) in least.iter_mut().zip(&samplings) {
            let started = Instant::now();
            solver.score(queries, sampling, 1);
            *least = least.min(started.elapsed().as_secs_f64());
        }
        if least[0] > 1.0 {
            break;
        }
    }
    1.0 - least[1] / least[0]
}

fn print_row(case: &Case, budget: Budget) {
    let (solver, queries) = (case.train(budget), case.queries(budget.seed, budget.queries, 1.0));
    let run = |sampling: Sampling, repeats| solver.score(&queries, &sampling, repeats);
    let iid = run(Sampling::new().samples(SAMPLES).sampler(Sampler::Iid), REPEATS);
    let few = run(Sampling::new().samples(256), REPEATS);
    let sobol = run(Sampling::new().samples(SAMPLES), REPEATS);
    let many = run(Sampling::new().samples(MANY_SAMPLES), REPEATS_OF_MANY);
    let adaptive = run(Sampling::new(), 1);
    for (kind, score) in [("iid", &iid), ("Sobol", &few), ("Sobol", &sobol), ("Sobol", &many)] {
        if let Some((answer, truth)) = score.worst_answer.as_ref().filter(|_| score.worst > FAR_OUT)
        {
            eprintln!(
                "{}, {kind}: {:.0} standard errors from {truth:e}: {answer:?}",
                case.name, score.worst
            );
        }
    }
    let trust = [&few, &sobol, &many, &adaptive]
        .map(|score| format!("{:.1}%, {:.1}%", 100.0 * score.ok, 100.0 * score.coverage));
    println!(
        "| {} | {:.0} s | {:.1e} ({:.1e}) | {:.1e} ({:.1e}) | {:.0} × | {} | {:.0} | {:.0} se | {:.0}% |",
        case.name,
        solver.seconds,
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
        100.0 * checking_share(&solver, &queries),
    );
}
