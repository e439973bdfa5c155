//! Quantiles, limits and decisions against exact ones, and what they cost beside an expectation.

use std::time::Instant;

use amci_runtime::prelude::*;
use examples::measure::{Budget, median};
use examples::questions::{self, Asker, Plain, Trial, Way};
use rayon::prelude::*;

const TIMED_QUERIES: u64 = 15;

/// Takes the questions whose names hold one of `words`, or all of them.
pub fn print(words: &[String], budget: Budget) {
    println!("| question | way | ok | covered | wrong | evaluations | ms | times an expectation |");
    println!("|{}", " --- |".repeat(8));
    let is_named = |name: &str| words.is_empty() || words.iter().any(|word| name.contains(word));
    for question in questions::all().into_iter().filter(|it| is_named(it.name)) {
        for (way, label) in [(Way::Trained(budget.steps), "trained"), (Way::Adaptive, "adaptive")] {
            let (ask, plain) = (question.prepare)(way);
            let trial = |index: u64| {
                let seed = budget.seed << 32 | index;
                ask(&mut Rng::new(seed), None, &Sampling::new().seed(seed))
            };
            let trials: Vec<Trial> =
                (0..budget.queries as u64).into_par_iter().map(trial).collect();
            for Trial { answer, truth, level } in
                trials.iter().filter(|it| it.is_wrong() || it.answer.status != Status::Ok)
            {
                eprintln!("{} at {level:?}: {answer}, against {truth:e}", question.name);
            }
            let count = |test: fn(&Trial) -> bool| {
                trials.iter().filter(|it| it.answer.status == Status::Ok && test(it)).count()
            };
            let (ok, covered, wrong) =
                (count(|_| true), count(Trial::is_covered), count(Trial::is_wrong));
            let evaluations =
                median(trials.iter().map(|it| it.answer.evaluations as f64).collect());
            let level = if question.name.starts_with("quantile") { 1.0 - 1e-6 } else { 1e-4 };
            let [own, usual] = milliseconds(&ask, &plain, level);
            println!(
                "| {} | {label} | {ok} of {} | {covered} | {wrong} | {evaluations} | {own:.1} | {:.1} |",
                question.name,
                trials.len(),
                own / usual
            );
        }
    }
}

/// The median times of the question at one level, and of an expectation, on one thread.
fn milliseconds(ask: &Asker, plain: &Plain, level: f64) -> [f64; 2] {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(1).build().expect("a thread");
    let time = |work: &(dyn Fn(&mut Rng) + Sync)| {
        let one = |seed| {
            let start = Instant::now();
            work(&mut Rng::new(seed));
            1e3 * start.elapsed().as_secs_f64()
        };
        pool.install(|| median((0..TIMED_QUERIES).map(one).collect()))
    };
    [
        time(&|rng| drop(ask(rng, Some(level), &Sampling::new()))),
        time(&|rng| drop(plain(rng, &Sampling::new()))),
    ]
}
