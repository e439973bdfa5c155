//! How often an answer is `ok`, and how often it is `ok` and wrong.

use std::time::Instant;

use amci_runtime::prelude::*;
use examples::exact::Truth;
use examples::measure::{Budget, Case, Queries, Score, Solver};

const COLUMNS: &str =
    "answers | ok | covered | wrong | worst error | adapted | evaluations | seconds each |";
const POOR_STEPS: [u64; 3] = [0, 10, 300];
const WIDTHS: [f64; 2] = [1.0, 3.0];

/// With no training, at 1%.
pub fn print_adaptive(cases: &[&Case], budget: Budget) {
    print(cases, |case, tally| {
        let queries = case.queries(budget.seed, budget.queries, 1.0);
        tally.add(case.name, &case.adaptive(), &queries, &Sampling::new().rel_error(0.01));
    });
}

/// From estimators with little or no training, at 1%, on usual queries and on those from wider priors.
pub fn print_poor(cases: &[&Case], budget: Budget) {
    print(cases, |case, tally| {
        for steps in budget.steps.map_or(POOR_STEPS.to_vec(), |steps| vec![steps]) {
            let solver = case.train(Budget { steps: Some(steps), ..budget });
            for width in WIDTHS {
                // With the same queries, each estimator would hand on the same rows to be adapted.
                let queries = case.queries(budget.seed ^ (steps << 32), budget.queries, width);
                let label = format!("{}, {steps} steps, width {width}", case.name);
                tally.add(&label, &solver, &queries, &Sampling::new().rel_error(0.01));
            }
        }
    });
}

/// With default settings throughout.
pub fn print_trained(cases: &[&Case], budget: Budget) {
    print(cases, |case, tally| {
        let queries = case.queries(budget.seed, budget.queries, 1.0);
        tally.add(case.name, &case.train(budget), &queries, &Sampling::new());
    });
}

fn print(cases: &[&Case], measure: impl Fn(&Case, &mut Tally)) {
    println!("| model | {COLUMNS}\n|{}", " --- |".repeat(9));
    let mut total = Tally::default();
    for case in cases {
        let mut tally = Tally::default();
        measure(case, &mut tally);
        tally.print(case.name);
        total.runs.append(&mut tally.runs);
        total.truths.append(&mut tally.truths);
        total.seconds += tally.seconds;
    }
    total.print("all");
}

#[derive(Default)]
struct Tally {
    runs: Vec<Vec<Answer>>,
    truths: Vec<Truth>,
    seconds: f64,
}

impl Tally {
    /// Each answer that is wrong or not `ok` goes to standard error.
    fn add(&mut self, label: &str, solver: &Solver, queries: &Queries, sampling: &Sampling) {
        let started = Instant::now();
        let runs = solver.answers(queries, sampling, 1);
        self.seconds += started.elapsed().as_secs_f64();
        for (index, (answer, truth)) in runs.iter().flatten().zip(queries.truths()).enumerate() {
            if !truth.confirms(answer) {
                let way = answer.answered_by.map(|way| way.to_string()).unwrap_or_default();
                let (mean, samples) = (truth.mean, answer.samples);
                eprintln!(
                    "{label}, query {index}: {way}, {samples} draws, {answer} against {mean:.6e}"
                );
            }
        }
        self.runs.extend(runs);
        self.truths.extend(queries.truths());
    }

    fn print(&self, name: &str) {
        let Score { ok, coverage, wrong, worst, adapted, evaluations, .. } =
            Score::new(&self.runs, &self.truths);
        let [ok, coverage, adapted] = [ok, coverage, adapted].map(|share| 100.0 * share);
        let (count, seconds) = (self.runs.len(), self.seconds / self.runs.len() as f64);
        println!(
            "| {name} | {count} | {ok:.1}% | {coverage:.1}% | {wrong} | {worst:.1} se | {adapted:.0}% | {evaluations} | {seconds:.3} |"
        );
    }
}
