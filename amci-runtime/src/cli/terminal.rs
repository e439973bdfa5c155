//! Progress and warnings, which go to standard error.

use std::fmt::Display;
use std::io::{self, IsTerminal, Write};
use std::sync::{Mutex, OnceLock};
use std::time::{Duration, Instant};

use indicatif::{HumanDuration, ProgressBar, ProgressStyle};
use serde_json::json;

use super::link;

/// Work that ends sooner than this shows no bar.
const BAR_DELAY: Duration = Duration::from_millis(500);
const LINE_INTERVAL: Duration = Duration::from_secs(5);
const BAR_STEPS: f64 = 1000.0;

/// Unlike `eprintln!`, it does not panic when nobody is listening.
pub(super) fn say(message: impl Display) {
    match link::is_open() {
        true => link::send(&json!({ "message": message.to_string() }), &[]),
        false => drop(writeln!(io::stderr(), "{message}")),
    }
}

pub(super) fn warn(message: impl Display) {
    say(format_args!("warning: {message}"));
}

/// Shows progress: as a bar on a terminal, and elsewhere as a line every few seconds.
pub(super) struct Meter {
    task: &'static str,
    start: Instant,
    last_line: Mutex<Instant>,
    bar: OnceLock<ProgressBar>,
    is_terminal: bool,
}

impl Meter {
    pub fn new(task: &'static str) -> Self {
        let start = Instant::now();
        let is_dumb = std::env::var_os("TERM").is_none_or(|name| name == "dumb") && cfg!(unix);
        let is_terminal = io::stderr().is_terminal() && !is_dumb;
        Self { task, start, last_line: Mutex::new(start), bar: OnceLock::new(), is_terminal }
    }

    pub fn elapsed(&self) -> Duration {
        self.start.elapsed()
    }

    /// `progress` is the share done and the seconds left, if the work's end is known.
    pub fn show(&self, progress: Option<(f64, f64)>, detail: &str) {
        let time_left =
            progress.and_then(|(_, left)| Duration::try_from_secs_f64(left.ceil()).ok());
        let message = match time_left {
            Some(left) if left.as_secs() < 120 => format!("{} s left, {detail}", left.as_secs()),
            Some(left) => format!("{} left, {detail}", HumanDuration(left)),
            None => detail.to_owned(),
        };
        let fraction = progress.map(|(fraction, _)| fraction.clamp(0.0, 1.0));
        if link::is_open() {
            if self.elapsed() >= BAR_DELAY {
                link::send(
                    &json!({ "task": self.task, "fraction": fraction, "detail": message }),
                    &[],
                );
            }
        } else if self.is_terminal && self.elapsed() >= BAR_DELAY {
            let bar = self.bar.get_or_init(|| new_bar(self.task, fraction.is_some()));
            bar.set_position((fraction.unwrap_or(0.0) * BAR_STEPS) as u64);
            bar.set_message(message);
        } else if let Ok(mut last_line) = self.last_line.lock()
            && last_line.elapsed() >= LINE_INTERVAL
        {
            *last_line = Instant::now();
            let share = fraction.map(|fraction| format!("{:.0}%, ", 100.0 * fraction));
            say(format_args!("{}: {}{message}", self.task, share.unwrap_or_default()));
        }
    }

    /// Clears the bar while `write` uses the terminal.
    pub fn suspend<T>(&self, write: impl FnOnce() -> T) -> T {
        match self.bar.get() {
            Some(bar) => bar.suspend(write),
            None => write(),
        }
    }
}

impl Drop for Meter {
    fn drop(&mut self) {
        if let Some(bar) = self.bar.get() {
            bar.finish_and_clear();
        }
    }
}

fn new_bar(task: &'static str, has_end: bool) -> ProgressBar {
    let template = match has_end {
        true => "{prefix} [{bar:16}] {percent:>2}% {wide_msg}",
        false => "{prefix} {spinner} {wide_msg}",
    };
    let style =
        ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar());
    ProgressBar::new(BAR_STEPS as u64).with_style(style.progress_chars("=> ")).with_prefix(task)
}
