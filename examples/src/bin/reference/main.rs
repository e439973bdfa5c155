//! Compares posterior means with those of sbibm and posteriordb.
//!
//! `reference FOLDER [--seconds S | --adaptive] [NAME…]` takes each named model, or all ten, in turn. The book's
//! page on benchmarks says what the folder holds.

mod compare;
mod posteriordb;
mod sbibm;

use std::path::PathBuf;
use std::process::ExitCode;

use compare::{Bench, Outcome};

type Task = (&'static str, fn(&Bench) -> Outcome<bool>);

fn main() -> ExitCode {
    match run() {
        Ok(true) => ExitCode::SUCCESS,
        Ok(false) => ExitCode::FAILURE,
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::from(2)
        }
    }
}

/// Whether every mean matched.
fn run() -> Outcome<bool> {
    let tasks = [sbibm::TASKS, posteriordb::TASKS].concat();
    let known: Vec<&str> = tasks.iter().map(|(name, _)| *name).collect();
    let usage = format!(
        "usage: reference FOLDER [--seconds S | --adaptive] [NAME…]\nnames: {}",
        known.join(" ")
    );
    let mut arguments = std::env::args().skip(1);
    let folder = PathBuf::from(arguments.next().ok_or(usage.clone())?);
    let (mut seconds, mut adapts, mut names) = (None, false, Vec::new());
    while let Some(argument) = arguments.next() {
        match argument.as_str() {
            "--seconds" => seconds = Some(arguments.next().ok_or(usage.clone())?.parse()?),
            "--adaptive" => adapts = true,
            name if known.contains(&name) => names.push(argument),
            _ => return Err(usage.into()),
        }
    }
    println!("{}", compare::HEADER);
    let mut all_match = true;
    for (name, task) in tasks {
        if names.is_empty() || names.iter().any(|wanted| wanted == name) {
            all_match &= task(&Bench { name, folder: folder.clone(), seconds, adapts })?;
        }
    }
    Ok(all_match)
}
