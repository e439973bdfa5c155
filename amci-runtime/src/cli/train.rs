//! The `train` command.

use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use super::invocation::{Invocation, Skipped};
use super::output::{Claims, resolve};
use super::terminal::{Meter, say, warn};
use super::{Error, Outcome, args};
use crate::estimator::Engine;
use crate::model::Record;
use crate::table::Needs;
use crate::train::{Progress, Settings};
use crate::{TrainError, store};

/// What a shell reports for a program that Ctrl-C ended.
const INTERRUPTED: i32 = 130;

pub(super) fn run(invocation: &Invocation, args: &args::Train) -> Result<Outcome, Error> {
    let mut claims = Claims::default();
    claims.reads(args.on.as_deref(), "the input");
    let probe = claims.writes("--out", &args.out, "the estimator")?;
    if !probe.is_file() {
        return Err(probe.blame()(std::io::Error::other("an estimator needs a regular file")));
    }
    if args.out.extension().is_none_or(|ending| ending != "amci") && store::is_foreign(&args.out) {
        let reason =
            "it holds something other than an estimator; choose another name, or remove it";
        return Err(probe.blame()(std::io::Error::other(reason)));
    }
    let rows = rows_if_any(invocation, args.on.as_deref(), &args.table)?;
    let (path, name) = (resolve(&args.out), args.out.display());
    let resume = args.resume && path.exists();
    if args.resume {
        say(match resume {
            true => format!("resuming from {name}"),
            false => format!("there is no {name} to resume from, so training starts afresh"),
        });
    }
    let stop = stop_on_interrupt();
    let start = std::time::Instant::now();
    let settings = Settings {
        rows,
        resume,
        checkpoint: Some(path.clone()),
        stop: Some(Arc::clone(&stop)),
        ..Settings::default()
    };
    train(invocation, &args.budget, settings).map_err(|error| match error {
        Error::Train(TrainError::Resume(cause)) => Error::estimator(&name, cause),
        error => error,
    })?;
    // A client has its own name for the estimator.
    if super::link::is_open() {
        return Ok(Outcome::Complete);
    }
    let seconds = start.elapsed().as_secs_f64();
    say(match stop.load(Ordering::Relaxed) {
        true => format!("stopped after {seconds:.1} s; {name} can be used, and `--resume` goes on"),
        false => format!("trained in {seconds:.1} s, and saved {name}"),
    });
    Ok(Outcome::Complete)
}

/// Trains while showing progress.
pub(super) fn train(
    invocation: &Invocation,
    budget: &args::Budget,
    settings: Settings,
) -> Result<Engine, Error> {
    if cfg!(debug_assertions) {
        say("note: this is a debug build; for full speed, build or run with `--release`");
    }
    let meter = Meter::new("training");
    let show = move |progress: &Progress| {
        let quality =
            progress.quality.map(|quality| format!(", efficiency {:.2}%", 100.0 * quality));
        let detail = format!("{}{}", progress.stage, quality.unwrap_or_default());
        meter.show(Some((progress.fraction, progress.seconds_left)), &detail);
    };
    let settings = Settings {
        seed: invocation.seed,
        seconds: budget.seconds,
        steps: budget.steps.map(u64::from),
        progress: Some(Arc::new(show)),
        ..settings
    };
    let engine =
        invocation.pool.install(|| Engine::train(invocation.program.clone(), &settings))?;
    // The settings own the progress bar, which must be cleared before a warning is written.
    drop(settings);
    engine.warnings().iter().for_each(warn);
    Ok(engine)
}

/// The rows of the table that `--on` names. There are none without it.
pub(super) fn rows_if_any(
    invocation: &Invocation,
    on: Option<&Path>,
    table: &args::Table,
) -> Result<Vec<Record>, Error> {
    match on {
        Some(path) => read_rows(invocation, path, table),
        None => table.any_flag().map_or(Ok(Vec::new()), |flag| Err(Error::NeedsTable { flag })),
    }
}

/// The rows of a table that can be trained on.
pub(super) fn read_rows(
    invocation: &Invocation,
    path: &Path,
    table: &args::Table,
) -> Result<Vec<Record>, Error> {
    let spec = invocation.spec();
    let mut source = invocation.open(path, Needs::for_training(spec), table)?;
    let (mut records, mut skipped) = (Vec::new(), Skipped::default());
    while let Some(row) = source.next_row()? {
        let unreadable = (0..spec.targets.len()).find_map(|target| row.problem(spec, Some(target)));
        match (unreadable, invocation.program.complete(&row.record, None)) {
            (Some(problem), _) => skipped.add(problem),
            (None, Err(problem)) => skipped.add(&format!("line {}: {problem}", row.line)),
            (None, Ok(_)) => records.push(row.record),
        }
    }
    source.show_warnings();
    skipped.summarise();
    if records.is_empty() { Err(Error::NoRows { name: source.name }) } else { Ok(records) }
}

/// A flag that the first Ctrl-C raises. The second ends the program, and leaves the last checkpoint.
fn stop_on_interrupt() -> Arc<AtomicBool> {
    let stop = Arc::new(AtomicBool::new(false));
    if super::link::is_open() {
        return stop;
    }
    let flag = Arc::clone(&stop);
    let installed = ctrlc::set_handler(move || {
        if flag.swap(true, Ordering::Relaxed) {
            std::process::exit(INTERRUPTED);
        }
    });
    if let Err(error) = installed {
        warn(format_args!("Ctrl-C will leave only the last checkpoint: {error}"));
    }
    stop
}
