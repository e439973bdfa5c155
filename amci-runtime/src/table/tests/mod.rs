mod arrays;
mod conventions;
mod dialects;
mod output;
mod properties;

use std::io::{self, Read};

use super::*;
use crate::model::Program;
use crate::prelude::*;

model! {
    Scalars {
        given { k: u64; flag: bool; }
        prior { x ~ Normal(0, 1); }
        likelihood { y ~ Normal(x, 1); }
        target exceeds(theta ~ Normal(0, 1)) { x > theta + k as f64 && flag }
        target mean { x }
    }
}

model! {
    Single {
        prior { x ~ Normal(0, 1); }
        likelihood { y ~ Normal(x, 1); }
        target mean { x }
    }
}

model! {
    Series {
        given { n: usize; t[i in 0..n] ~ Normal(0, 1); }
        prior { x ~ Normal(0, 1); }
        likelihood { y[i in 0..n] ~ Normal(x * t[i], 1); }
        target exceeds(theta ~ Normal(0, 1)) { x > theta }
    }
}

model! {
    Nested {
        prior { x ~ Normal(0, 1); }
        likelihood { y[i in 0..2, j in 0..2] ~ Normal(x, 1); }
        target mean { x }
    }
}

/// Hands out a few bytes at a time, as a slow pipe does.
struct Trickle(io::Cursor<Vec<u8>>, usize);

impl Read for Trickle {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let len = buffer.len().min(self.1);
        self.0.read(&mut buffer[..len])
    }
}

fn stream(bytes: impl AsRef<[u8]>, at_a_time: usize) -> Input {
    Input::Stream(Box::new(Trickle(io::Cursor::new(bytes.as_ref().to_vec()), at_a_time)))
}

fn needs(program: &Program) -> Needs {
    Needs::for_targets(&program.spec, 0..1)
}

fn rows(program: &Program, input: Input, needs: Needs) -> Result<Vec<Row>, ReadError> {
    let mut reader = Reader::new(program, input, needs)?;
    std::iter::from_fn(|| reader.next_row().transpose()).collect()
}

/// The first target's inputs as the model receives them, or why the row is invalid.
fn meaning(program: &Program, row: &Row) -> String {
    let record = match row.problem(&program.spec, Some(0)) {
        Some(problem) => Err(problem.to_owned()),
        None => program.complete(&row.record, Some(0)),
    };
    record.map_or_else(std::convert::identity, |record| {
        let inputs = program.spec.inputs(Some(0));
        let values =
            inputs.map(|(id, variable)| format!("{}={:?}", variable.name, record.numbers(id)));
        values.collect::<Vec<_>>().join(" ")
    })
}

fn read_with<M: Model>(bytes: impl AsRef<[u8]>, adjust: impl Fn(&mut Needs)) -> Vec<String> {
    let program = M::program();
    let mut needs = needs(&program);
    adjust(&mut needs);
    match rows(&program, stream(bytes, usize::MAX), needs) {
        Ok(rows) => rows.iter().map(|row| meaning(&program, row)).collect(),
        Err(error) => vec![format!("fatal: {error}")],
    }
}

fn read<M: Model>(bytes: impl AsRef<[u8]>) -> Vec<String> {
    read_with::<M>(bytes, |_| {})
}

#[track_caller]
fn assert_rows(found: &[String], expected: &[&str]) {
    let is_match = found.len() == expected.len()
        && found.iter().zip(expected).all(|(found, expected)| found.contains(expected));
    assert!(is_match, "found {found:#?}\nexpected to contain {expected:#?}");
}

#[track_caller]
fn reads_as<M: Model>(bytes: impl AsRef<[u8]>, expected: &[&str]) {
    assert_rows(&read::<M>(bytes), expected);
}
