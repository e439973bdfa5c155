//! Measures answers against exact ones, on the paper's problems and the gallery.
//!
//! `accuracy [TABLE] [--steps N] [--seed N] [--queries N] [NAME…]` takes each named model, or all of the
//! table's, in turn. The book's page on benchmarks describes the tables.

mod cost;
mod precision;
mod questions;
mod trust;

use std::process::ExitCode;

use examples::gallery;
use examples::measure::{Budget, Case};

const USAGE: &str = "usage: accuracy [--adaptive | --poor | --hard | --cost | --questions] [--steps N] [--seed N] [--queries N] [NAME…]";

type Table = fn(&[&Case], Budget);

fn main() -> ExitCode {
    let (usual, hard) = (gallery::cases(), gallery::hard_cases());
    let all: Vec<&Case> = usual.iter().chain(&hard).collect();
    let (mut table, mut cases): (Table, &[&Case]) = (precision::print, &all[..usual.len()]);
    let mut budget = Budget { steps: None, is_long: false, seed: 0, queries: 100 };
    let (mut named, mut words) = (Vec::new(), None);
    let mut arguments = std::env::args().skip(1);
    while let Some(argument) = arguments.next() {
        let takes_number = ["--steps", "--seed", "--queries"].contains(&argument.as_str());
        let number = takes_number.then(|| arguments.next()?.parse().ok()).flatten();
        match (argument.as_str(), number, all.iter().find(|case| case.name == argument)) {
            ("--adaptive", ..) => (table, cases) = (trust::print_adaptive, &all),
            ("--poor", ..) => (table, cases) = (trust::print_poor, &all[..usual.len()]),
            ("--hard", ..) => (table, cases) = (trust::print_trained, &all[usual.len()..]),
            ("--cost", ..) => (table, cases) = (cost::print, &all[..usual.len()]),
            ("--questions", ..) => words = Some(Vec::new()),
            ("--steps", Some(steps), _) => budget.steps = Some(steps),
            ("--seed", Some(seed), _) => budget.seed = seed,
            ("--queries", Some(queries @ 1..), _) => budget.queries = queries as usize,
            (word, None, _) if words.is_some() && !word.starts_with('-') => {
                words.iter_mut().for_each(|it| it.push(word.to_owned()))
            }
            (.., Some(&case)) => named.push(case),
            _ => {
                let known: Vec<&str> = all.iter().map(|case| case.name).collect();
                eprintln!("{USAGE}\nnames: {}", known.join(" "));
                return ExitCode::FAILURE;
            }
        }
    }
    match words {
        Some(words) => questions::print(&words, budget),
        None => table(if named.is_empty() { cases } else { &named }, budget),
    }
    ExitCode::SUCCESS
}
