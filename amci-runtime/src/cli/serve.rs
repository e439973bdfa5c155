//! The `serve` command, which the Python package talks to. It runs one command for each line of its input.

use std::ffi::OsString;
use std::io::{self, BufRead};
use std::path::PathBuf;
use std::sync::{Arc, mpsc};

use serde_json::json;

use super::args::Args;
use super::invocation::Invocation;
use super::{Error, Outcome, dispatch, link, thread_pool};
use crate::model::Role;
use crate::table::Frame;

/// It changes only if an older client would misread what is sent.
const PROTOCOL: u32 = 1;

#[derive(serde::Deserialize)]
struct Request {
    /// The command line, without the program's name.
    arguments: Vec<String>,
    /// The table that `-` stands for.
    frame: Option<Frame>,
    /// An estimator to load, in place of a command.
    load: Option<PathBuf>,
}

pub(super) fn run(mut invocation: Invocation, mut parser: clap::Command) -> Result<Outcome, Error> {
    link::open();
    let inputs = invocation
        .spec()
        .variables
        .iter()
        .filter(|it| it.role != Role::Unknown && it.limit_of.is_none());
    let ranks =
        serde_json::Map::from_iter(inputs.map(|it| (it.name.to_owned(), it.dims.len().into())));
    link::send(
        &json!({ "protocol": PROTOCOL, "model": invocation.spec().name, "ranks": ranks }),
        &[],
    );

    let (sender, requests) = mpsc::channel();
    // Reading goes on during the work, so that no work outlives its client.
    std::thread::spawn(move || {
        let _ =
            io::stdin().lock().lines().map_while(Result::ok).try_for_each(|line| sender.send(line));
        std::process::exit(0);
    });
    let mut threads = None;
    for line in requests {
        let done = serde_json::from_str(&line)
            .map_err(|error| Error::Conflict(error.to_string()))
            .and_then(|Request { arguments, frame, load }| {
                if load.is_some() {
                    return invocation.load(load.as_deref()).map(|_| Outcome::Complete);
                }
                let words = [String::new()].into_iter().chain(arguments).map(OsString::from);
                let args = Args::parse(&mut parser, words)
                    .map_err(|usage| Error::Conflict(without_usage(&usage)))?;
                if args.threads != threads {
                    (invocation.pool, threads) = (thread_pool(args.threads)?, args.threads);
                }
                (invocation.seed, invocation.frame) = (args.seed, frame.map(Arc::new));
                dispatch(&invocation, args.command)
            });
        invocation.frame = None;
        link::send(
            &done.map_or_else(
                |error| json!({ "error": error.to_string(), "kind": error.kind() }),
                |_| json!({ "done": true }),
            ),
            &[],
        );
    }
    Ok(Outcome::Complete)
}

/// The cause alone: a client has no `--help` to try.
fn without_usage(usage: &clap::Error) -> String {
    let text = usage.to_string();
    let parts = text.trim_start_matches("error: ").split("\n\n");
    let cause =
        parts.take_while(|part| !part.starts_with("Usage:") && !part.starts_with("For more"));
    Vec::from_iter(cause.filter(|part| !part.contains("as a value, use")).map(str::trim)).join("; ")
}
