//! Trains one model, and holds its posterior means against the reference.

use std::collections::HashMap;
use std::path::PathBuf;
use std::time::Instant;

use amci_runtime::Query;
use amci_runtime::prelude::*;

pub type Outcome<T> = Result<T, Box<dyn std::error::Error>>;

pub const HEADER: &str = "\
| model | time | means | `ok` | largest gap, in combined errors | largest own error, in posterior sds | smallest ESS | result |
| --- | --- | --- | --- | --- | --- | --- | --- |";

const SAMPLES: usize = 1 << 18;
const MAX_GAP: f64 = 4.0;
const MAX_OWN_ERROR: f64 = 0.02;

pub struct Bench {
    pub name: &'static str,
    pub folder: PathBuf,
    /// Replaces the default training time.
    pub seconds: Option<f64>,
    /// Whether to answer with no training, and default settings.
    pub adapts: bool,
}

/// What the reference says of one unknown.
pub struct Summary {
    pub mean: f64,
    pub sd: f64,
    pub std_error: f64,
}

/// One data set's query, and the reference for each of its means.
pub type Case<M, const N: usize> = (Query<M, [Answer; N]>, Vec<Summary>);

/// One line of a CSV file, by column.
pub struct Line(HashMap<String, String>);

impl Line {
    pub fn number(&self, column: &str) -> Outcome<f64> {
        let cell = self.0.get(column).ok_or_else(|| format!("there is no column `{column}`"))?;
        Ok(cell.parse().map_err(|_| format!("`{cell}` in `{column}` is not a number"))?)
    }
}

impl Bench {
    pub fn text(&self, file: &str) -> Outcome<String> {
        let path = self.folder.join(file);
        Ok(std::fs::read_to_string(&path)
            .map_err(|error| format!("{}: {error}", path.display()))?)
    }

    pub fn lines(&self, file: &str) -> Outcome<Vec<Line>> {
        let text = self.text(file)?;
        let lines = csv::Reader::from_reader(text.as_bytes()).into_deserialize();
        Ok(lines.map(|line| line.map(Line)).collect::<Result<_, _>>()?)
    }

    /// Trains on `rows`, or on simulated data if there are none. Prints a line of the table, and
    /// each miss to standard error. Returns whether there was none.
    pub fn compare<M: Model, const N: usize>(
        &self,
        rows: &[M],
        cases: &[Case<M, N>],
    ) -> Outcome<bool> {
        let (started, training) = (Instant::now(), Estimator::training().on(rows));
        let estimator = match self.seconds {
            _ if self.adapts => None,
            Some(seconds) => Some(training.seconds(seconds).run()?),
            None => Some(training.run()?),
        };
        let seconds = started.elapsed().as_secs_f64();
        let (mut means, mut ok, mut misses) = (0, 0, 0);
        let (mut largest_gap, mut largest_error, mut least_ess) = (0.0_f64, 0.0_f64, f64::INFINITY);
        for (case, (query, summaries)) in cases.iter().enumerate() {
            if summaries.len() != N {
                return Err(format!("{} needs {N} reference means", self.name).into());
            }
            let answers = match &estimator {
                Some(estimator) => estimator.estimate(query, &Sampling::new().samples(SAMPLES)),
                None => Adaptive::new().estimate(query, &Sampling::new()),
            };
            for (element, (answer, summary)) in answers.iter().zip(summaries).enumerate() {
                let [estimate, error] =
                    [answer.estimate, answer.std_error].map(|value| value.unwrap_or(f64::MAX));
                let gap = (estimate - summary.mean).abs() / error.hypot(summary.std_error);
                let is_ok = answer.status == Status::Ok;
                if !(is_ok && gap < MAX_GAP && error < MAX_OWN_ERROR * summary.sd) {
                    misses += 1;
                    let (name, mean) = (self.name, summary.mean);
                    eprintln!("{name}, data set {case}, mean {element}: {answer} against {mean}");
                }
                (means, ok) = (means + 1, ok + usize::from(is_ok));
                largest_gap = largest_gap.max(gap);
                largest_error = largest_error.max(error / summary.sd);
                least_ess = least_ess.min(answer.ess.unwrap_or(0.0));
            }
        }
        let (seconds, kind) = match estimator {
            None => {
                (started.elapsed().as_secs_f64() / cases.len() as f64, "to adapt to a data set")
            }
            Some(_) => (seconds, if rows.is_empty() { "amortised" } else { "on its data" }),
        };
        let result = if misses == 0 { "match".to_owned() } else { format!("{misses} missed") };
        println!(
            "| {} | {seconds:.1} s, {kind} | {means} | {ok} | {largest_gap:.1} | {largest_error:.4} | {least_ess:.0} | {result} |",
            self.name
        );
        Ok(misses == 0)
    }
}
