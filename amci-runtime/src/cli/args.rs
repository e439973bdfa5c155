//! The commands and their options. The doc comments here are the text of `--help`.

use std::ffi::OsString;
use std::path::PathBuf;

use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
use clap::{CommandFactory, FromArgMatches, value_parser};

use super::help;
use crate::model::Spec;
use crate::table::{Decimal, Format};
use crate::{Method, Sampler, Sampling};

#[derive(clap::Parser)]
#[command(about = None, long_about = None)]
pub(super) struct Args {
    #[command(subcommand)]
    pub command: Command,
    /// Seed for all random draws
    #[arg(long, global = true, value_name = "N", default_value_t = 0, display_order = 100)]
    pub seed: u64,
    /// Threads to use [default: one for each core]
    #[arg(long, global = true, value_name = "N", display_order = 100)]
    #[arg(value_parser = value_parser!(u16).range(1..=1024))]
    pub threads: Option<u16>,
}

#[derive(clap::Subcommand)]
pub(super) enum Command {
    /// Train an estimator and save it
    Train(Train),
    /// Answer each row of a table
    Estimate(Estimate),
    /// Find the value of a target's parameter that meets a level, or is best
    Solve(Solve),
    /// Draw the unknowns from each row's posterior
    Draw(Draw),
    /// Measure the error against known answers
    Evaluate(Evaluate),
    /// Say how good an estimator is, with no truth at hand
    Check(Check),
    /// Draw queries from the model
    Simulate(Simulate),
    /// Show what was derived from the model: unknowns, networks and objectives
    Describe(Describe),
    /// Run the commands that another program sends
    #[command(hide = true)]
    Serve,
}

#[derive(clap::Args)]
pub(super) struct Train {
    /// Where to save the estimator, and its checkpoints on the way
    #[arg(long, value_name = "FILE")]
    pub out: PathBuf,
    #[command(flatten)]
    pub budget: Budget,
    /// Train for the rows of this table instead of simulated ones
    #[arg(long, value_name = "DATA")]
    pub on: Option<PathBuf>,
    /// Go on from the estimator or checkpoint at --out
    #[arg(long)]
    pub resume: bool,
    #[command(flatten)]
    pub table: Table,
}

#[derive(clap::Args)]
#[group(id = "budget", multiple = false)]
pub(super) struct Budget {
    /// Train for this long
    #[arg(long, value_name = "S", value_parser = seconds, allow_negative_numbers = true)]
    pub seconds: Option<f64>,
    /// Train for this many steps; with one seed, the result is always the same
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(1..))]
    pub steps: Option<u32>,
}

impl Budget {
    pub fn is_given(&self) -> bool {
        self.seconds.is_some() || self.steps.is_some()
    }
}

#[derive(Clone, clap::Args)]
pub(super) struct Table {
    /// Read long data: rows with one value in this column make one query
    #[arg(long, value_name = "COLUMN")]
    pub group_by: Option<String>,
    /// The decimal mark, for numbers such as 1,234 that could be read two ways
    #[arg(long, value_name = "MARK")]
    pub decimal: Option<Decimal>,
    /// Read the model's NAME from the column HEADER; may be repeated
    #[arg(long, value_name = "NAME=HEADER", value_parser = pair)]
    pub column: Vec<(String, String)>,
    /// Give every row this value, in place of a column; may be repeated
    #[arg(long, value_name = "NAME=VALUE", value_parser = pair)]
    pub set: Vec<(String, String)>,
    /// Read y[1] as an array's first element
    #[arg(long)]
    pub one_based: bool,
    /// The sheet of a workbook [default: the first that has the model's columns]
    #[arg(long, value_name = "NAME")]
    pub sheet: Option<String>,
}

impl Table {
    /// The first of its options that was given.
    pub fn any_flag(&self) -> Option<&'static str> {
        let flags = [
            ("--group-by", self.group_by.is_some()),
            ("--decimal", self.decimal.is_some()),
            ("--column", !self.column.is_empty()),
            ("--set", !self.set.is_empty()),
            ("--one-based", self.one_based),
            ("--sheet", self.sheet.is_some()),
        ];
        flags.into_iter().find(|flag| flag.1).map(|flag| flag.0)
    }
}

/// What all the commands that work through a table of queries take.
#[derive(clap::Args)]
pub(super) struct Asking {
    /// CSV, JSON, a workbook or Parquet, one query a row [default: -, standard input]
    pub data: Option<PathBuf>,
    /// The estimator to use [default: adapt to each row, or train one, whichever is quicker]
    #[arg(long, value_name = "FILE", conflicts_with = "budget")]
    pub from: Option<PathBuf>,
    /// Draws from each proposal; an estimator then never adapts to a row
    #[arg(long, value_name = "N", value_parser = samples, allow_negative_numbers = true)]
    pub samples: Option<usize>,
    /// The most evaluations of the model for one row [default: no limit]
    #[arg(long, value_name = "N", value_parser = evaluations, allow_negative_numbers = true)]
    pub max_evaluations: Option<usize>,
    /// The estimation method
    #[arg(long, value_name = "M", value_parser = method(), default_value = "amci")]
    pub method: Method,
    /// Scrambled Sobol points, or independent draws
    #[arg(long, value_parser = sampler(), default_value = "sobol")]
    pub sampler: Sampler,
    #[command(flatten)]
    pub table: Table,
    /// How to write the results [default: table on a terminal, else csv]
    #[arg(long)]
    pub format: Option<Format>,
    /// Write the results here instead of to standard output
    #[arg(long, value_name = "FILE")]
    pub output: Option<PathBuf>,
    #[command(flatten, next_help_heading = "To train first, when there is no estimator")]
    pub budget: Budget,
}

/// What those that give error bars take.
#[derive(clap::Args)]
pub(super) struct Answering {
    /// Draw until the standard error is this share of the answer, of a quantile's posterior spread, or of
    /// the searched range [default: 0.001]
    #[arg(long, value_name = "E", value_parser = share, conflicts_with = "samples")]
    #[arg(allow_negative_numbers = true)]
    pub rel_error: Option<f64>,
    /// Also write a page with the answers and charts
    #[arg(long, value_name = "FILE.html")]
    pub report: Option<PathBuf>,
    #[command(flatten)]
    pub asking: Asking,
}

#[derive(clap::Args)]
pub(super) struct Estimate {
    /// A target or an unknown, or one element as in mean[2]; may be repeated [default: all targets]
    #[arg(long, value_name = "NAME", value_delimiter = ',')]
    pub target: Vec<String>,
    /// Give posterior quantiles at these levels, in place of the expectation
    #[arg(long, value_name = "P,P,…", value_delimiter = ',', value_parser = level, allow_hyphen_values = true)]
    pub quantile: Vec<(String, f64)>,
    #[command(flatten)]
    pub answering: Answering,
}

#[derive(clap::Args)]
pub(super) struct Solve {
    /// The target, or one element of it, if the model has several
    #[arg(long, value_name = "NAME")]
    pub target: Option<String>,
    /// The parameter to search, which needs no column
    #[arg(long = "for", value_name = "PARAMETER")]
    pub parameter: String,
    #[command(flatten)]
    pub goal: Goal,
    /// The range to search [default: the one that the parameter trains for]
    #[arg(long, value_name = "LOW,HIGH", value_parser = range, allow_hyphen_values = true)]
    pub between: Option<[f64; 2]>,
    #[command(flatten)]
    pub answering: Answering,
}

#[derive(clap::Args)]
#[group(id = "goal", required = true, multiple = false)]
pub(super) struct Goal {
    /// Find where the expectation equals this number, or the one in this column
    #[arg(long, value_name = "LEVEL", allow_hyphen_values = true)]
    pub equals: Option<String>,
    /// Find where the expectation is least
    #[arg(long, alias = "minimize")]
    pub minimise: bool,
    /// Find where the expectation is greatest
    #[arg(long, alias = "maximize")]
    pub maximise: bool,
}

#[derive(clap::Args)]
pub(super) struct Draw {
    /// How many equally weighted draws to write for each row
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(1..=1 << 24), allow_negative_numbers = true)]
    pub draws: u32,
    /// Draw given that this event happens
    #[arg(long, value_name = "TARGET")]
    pub given: Option<String>,
    #[command(flatten)]
    pub asking: Asking,
}

#[derive(clap::Args)]
pub(super) struct Evaluate {
    /// A table of queries with their true answers, or - for standard input
    pub data: PathBuf,
    /// The estimator to use
    #[arg(long, value_name = "FILE")]
    pub from: Option<PathBuf>,
    /// The column that holds the true answers
    #[arg(long, value_name = "COLUMN")]
    pub truth: String,
    /// The target or element that they belong to, if the model has several
    #[arg(long, value_name = "NAME")]
    pub target: Option<String>,
    /// The numbers of draws to try
    #[arg(long, value_name = "N,N,…", value_delimiter = ',', value_parser = samples)]
    #[arg(default_value = "64,256,1024")]
    pub samples: Vec<usize>,
    /// Seeds to average each row's squared error over
    #[arg(long, value_name = "R", default_value_t = 10)]
    #[arg(value_parser = value_parser!(u32).range(1..=1_000_000))]
    pub repeats: u32,
    /// The methods to compare
    #[arg(long, value_name = "M,M,…", value_delimiter = ',', value_parser = method())]
    #[arg(default_value = "amci")]
    pub method: Vec<Method>,
    /// Scrambled Sobol points, or independent draws
    #[arg(long, value_parser = sampler(), default_value = "sobol")]
    pub sampler: Sampler,
    #[command(flatten)]
    pub table: Table,
    /// How to write the figures [default: table on a terminal, else csv]
    #[arg(long)]
    pub format: Option<Format>,
    /// Also write a page that charts the error against the number of draws
    #[arg(long, value_name = "FILE.html")]
    pub report: Option<PathBuf>,
}

#[derive(clap::Args)]
pub(super) struct Check {
    /// The estimator to check
    #[arg(long, value_name = "FILE")]
    pub from: Option<PathBuf>,
    /// Check it on the rows of this table instead of simulated ones
    #[arg(long, value_name = "DATA")]
    pub on: Option<PathBuf>,
    #[command(flatten)]
    pub table: Table,
    /// How to write the figures [default: table on a terminal, else csv]
    #[arg(long)]
    pub format: Option<Format>,
    /// Also write a page with the training curve and the calibration
    #[arg(long, value_name = "FILE.html")]
    pub report: Option<PathBuf>,
}

#[derive(clap::Args)]
pub(super) struct Simulate {
    /// How many queries to draw
    #[arg(long, value_name = "N")]
    pub rows: u64,
    /// How to write them
    #[arg(long, value_parser = row_format(), default_value = "csv")]
    pub format: Format,
}

#[derive(clap::Args)]
pub(super) struct Describe {
    /// Plain text, or a Graphviz graph
    #[arg(long, value_parser = ["text", "dot"], default_value = "text")]
    pub format: String,
    /// The same as --format dot
    #[arg(long, conflicts_with = "format")]
    pub graphviz: bool,
}

impl Args {
    pub fn parse(
        parser: &mut clap::Command,
        words: impl IntoIterator<Item = OsString>,
    ) -> Result<Self, clap::Error> {
        Self::from_arg_matches(&parser.try_get_matches_from_mut(words)?)
    }

    pub fn parser(spec: &Spec, has_embedded: bool) -> clap::Command {
        let program = help::program_name(spec);
        let (about, details) = (help::about(spec), help::details(spec, &program, has_embedded));
        let mut command = Self::command().name(program).about(about).after_help(&details);
        for name in ["estimate", "solve", "draw", "evaluate", "check"] {
            command = command.mut_subcommand(name, |command| {
                let command = if name == "check" { command } else { command.after_help(&details) };
                command.mut_args(|arg| match arg.get_id().as_str() {
                    "from" if has_embedded => {
                        arg.help("An estimator to use instead of the built-in one")
                    }
                    "from" => arg.required(matches!(name, "evaluate" | "check")),
                    "seconds" | "steps" => arg.hide(has_embedded),
                    _ => arg,
                })
            });
        }
        command
    }
}

fn samples(text: &str) -> Result<usize, String> {
    let limit = Sampling::MAX_SAMPLES;
    let samples = text.trim().parse().ok().filter(|samples| (1..=limit).contains(samples));
    samples.ok_or_else(|| format!("it must be a whole number from 1 to the limit of {limit}"))
}

fn evaluations(text: &str) -> Result<usize, &'static str> {
    let count =
        text.trim().parse().ok().filter(|&count: &f64| count >= 1.0 && count.fract() == 0.0);
    count
        .map(|count| count as usize)
        .ok_or("it must be a whole number from 1 up, such as 500000 or 1e6")
}

fn seconds(text: &str) -> Result<f64, &'static str> {
    let seconds = text.parse().ok().filter(|&seconds| seconds > 0.0 && seconds <= 1e9);
    seconds.ok_or("it must be a number of seconds above 0, and at most 1e9")
}

fn share(text: &str) -> Result<f64, &'static str> {
    let share = text.parse().ok().filter(|&share| share > 0.0 && share <= 1.0);
    share.ok_or("it must be above 0 and at most 1; write 0.01 for 1%")
}

/// A level as it was typed, and its value. One near 1 may be written as `1-1e-9`.
fn level(text: &str) -> Result<(String, f64), String> {
    let text = text.trim();
    let level =
        text.parse().ok().or_else(|| Some(1.0 - text.strip_prefix("1-")?.parse::<f64>().ok()?));
    let level = level.ok_or("it must be a number from 1e-12 to 1-1e-12; write 0.95 for 95%")?;
    crate::estimate::check_level(level).map(|()| (text.to_owned(), level))
}

fn range(text: &str) -> Result<[f64; 2], &'static str> {
    let ends = text
        .split_once(',')
        .and_then(|it| Some([it.0.trim().parse().ok()?, it.1.trim().parse().ok()?]));
    ends.ok_or("it must be two numbers, as in 0,2.5")
}

fn pair(text: &str) -> Result<(String, String), &'static str> {
    let pair = text.split_once('=').map(|it| (it.0.trim().to_owned(), it.1.trim().to_owned()));
    pair.ok_or("it must be one of the model's names, then `=` and the rest")
}

fn row_format() -> impl TypedValueParser<Value = Format> {
    let names = ["csv", "jsonl", "parquet", "columns"]
        .map(|name| PossibleValue::new(name).hide(name == "columns"));
    PossibleValuesParser::new(names)
        .try_map(|name| <Format as clap::ValueEnum>::from_str(&name, false))
}

fn method() -> impl TypedValueParser<Value = Method> {
    let names = Method::ALL.iter().map(Method::to_string);
    PossibleValuesParser::new(names).try_map(|name| name.parse::<Method>())
}

fn sampler() -> impl TypedValueParser<Value = Sampler> {
    let names = PossibleValuesParser::new(["sobol", "iid"]);
    names.map(|name| if name == "iid" { Sampler::Iid } else { Sampler::Sobol })
}
