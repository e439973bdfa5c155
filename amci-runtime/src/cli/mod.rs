//! Turns a model into a command-line program.
//!
//! The program has the commands `train`, `estimate`, `solve`, `draw`, `evaluate`, `check`, `simulate`
//! and `describe`. Its `--help` lists their options and the model's columns.

mod answers;
mod args;
mod batch;
mod check;
mod describe;
mod draw;
mod error;
mod estimate;
mod evaluate;
mod forecast;
mod help;
mod invocation;
mod link;
mod output;
mod pictures;
mod serve;
mod session;
mod simulate;
mod solve;
mod terminal;
mod train;
mod way;

use std::process::ExitCode;

use args::{Args, Command};
use error::Error;
use invocation::Invocation;

use crate::Model;
use crate::model::Program;

/// Runs the command line for the model `M`.
///
/// The exit code is 0 when every row got a number, 1 when some did not, and 2 when nothing could be
/// done.
///
/// ```no_run
/// use amci_runtime::prelude::*;
///
/// model! {
///     /// The chance that a level exceeds a threshold, given one noisy reading.
///     pub Tail {
///         prior { x ~ Normal(0.0, 1.0); }
///         likelihood { y ~ Normal(x, 1.0); }
///         target exceeds(theta ~ Uniform(0.0, 5.0)) { x > theta }
///     }
/// }
///
/// fn main() -> std::process::ExitCode {
///     amci_runtime::cli::run::<Tail>()
/// }
/// ```
pub fn run<M: Model>() -> ExitCode {
    run_program(M::program(), None)
}

/// Like [`run`], for a program that ships with its training done.
///
/// `estimator` holds a file that `train` wrote, usually by `include_bytes!("tail.amci")`. It serves
/// every command that is given no `--from`.
pub fn run_embedded<M: Model>(estimator: &'static [u8]) -> ExitCode {
    run_program(M::program(), Some(estimator))
}

/// How a command ended, if it could do its work.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Outcome {
    Complete,
    SomeRowsUnanswered,
}

/// Models keep their arrays on the stack, so workers get more than the usual 2 MiB.
const STACK_BYTES: usize = 16 << 20;

fn run_program(program: Program, embedded: Option<&'static [u8]>) -> ExitCode {
    let mut parser = Args::parser(&program.spec, embedded.is_some());
    let args = match Args::parse(&mut parser, std::env::args_os()) {
        Ok(args) => args,
        Err(usage) => {
            let _ = usage.print();
            return ExitCode::from(if usage.use_stderr() { 2 } else { 0 });
        }
    };
    let invocation =
        thread_pool(args.threads).map(|pool| Invocation::new(program, embedded, args.seed, pool));
    match invocation.and_then(|invocation| match args.command {
        Command::Serve => serve::run(invocation, parser),
        command => dispatch(&invocation, command),
    }) {
        Ok(Outcome::Complete) => ExitCode::SUCCESS,
        Ok(Outcome::SomeRowsUnanswered) => ExitCode::from(1),
        Err(error) if error.is_closed_pipe() => ExitCode::SUCCESS,
        Err(error) => {
            terminal::say(format_args!("error: {error}"));
            ExitCode::from(2)
        }
    }
}

fn thread_pool(threads: Option<u16>) -> Result<rayon::ThreadPool, Error> {
    let builder = rayon::ThreadPoolBuilder::new().num_threads(threads.map_or(0, usize::from));
    builder.stack_size(STACK_BYTES).build().map_err(Error::Threads)
}

/// A command that works through a table stays outside the pool, free to write rows as they finish.
fn dispatch(invocation: &Invocation, command: Command) -> Result<Outcome, Error> {
    let pool = &invocation.pool;
    match command {
        Command::Train(args) => pool.install(|| train::run(invocation, &args)),
        Command::Estimate(args) => estimate::run(invocation, &args),
        Command::Solve(args) => solve::run(invocation, &args),
        Command::Draw(args) => draw::run(invocation, &args),
        Command::Serve => Err(Error::Conflict("it is serving already".to_owned())),
        Command::Evaluate(args) => evaluate::run(invocation, &args),
        Command::Check(args) => pool.install(|| check::run(invocation, &args)),
        Command::Simulate(args) => pool.install(|| simulate::run(invocation, &args)),
        Command::Describe(args) => pool.install(|| describe::run(invocation, &args)),
    }
}
