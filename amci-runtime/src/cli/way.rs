//! Chooses between the two ways to an answer, for a table of queries.

use std::sync::Arc;

use super::forecast::Forecast;
use super::help::needs_rows;
use super::invocation::Invocation;
use super::terminal::{say, warn};
use super::{Error, args, train};
use crate::estimator::Engine;
use crate::train::{Settings, Workload};
use crate::{Method, Sampling};

const KEEPING: &str = "`train --out FILE` would keep the result";

pub(super) enum Way {
    Estimator(Arc<Engine>),
    Undecided,
    Adapting,
    /// Adapting, until training would finish the table sooner.
    Quicker(Forecast),
}

impl Way {
    /// Trains at once if the options ask for what only an estimator can do.
    pub fn without_estimator(invocation: &Invocation, args: &args::Asking) -> Result<Self, Error> {
        match args.method {
            Method::Adaptive => Ok(Self::Adapting),
            Method::Amci if !args.budget.is_given() && args.samples.is_none() => {
                Ok(Self::Quicker(Forecast::default()))
            }
            _ => {
                say(format_args!("no `--from`, so training first, in memory; {KEEPING}"));
                Self::trained(invocation, args, Workload::default())
            }
        }
    }

    pub fn engine(&self) -> Option<&Engine> {
        if let Self::Estimator(engine) = self { Some(engine) } else { None }
    }

    /// Call before each chunk of `waiting` rows, with the share of a file that has been read.
    pub fn reconsider(
        &mut self,
        invocation: &Invocation,
        (args, sampling): (&args::Asking, &Sampling),
        waiting: usize,
        fraction: Option<f64>,
    ) {
        let Self::Quicker(forecast) = self else { return };
        let can_train = invocation.can_reread(args.data()) || !needs_rows(invocation.spec());
        let threads = invocation.pool.current_num_threads();
        let Some(rows) =
            forecast.rows_to_train_for(waiting, fraction, threads).filter(|_| can_train)
        else {
            if forecast.is_fresh() && !super::link::is_open() {
                say(
                    "no `--from`, so adapting to each row, for as long as that is quicker than training",
                );
            }
            return;
        };
        say(format_args!("no `--from`, and this many rows are quicker after training; {KEEPING}"));
        let workload = Workload { rows, sampling: sampling.clone() };
        *self = Self::trained(invocation, args, workload).unwrap_or_else(|error| {
            warn(format_args!("{error}; adapting to each row instead"));
            Self::Adapting
        });
    }

    fn trained(
        invocation: &Invocation,
        args: &args::Asking,
        workload: Workload,
    ) -> Result<Self, Error> {
        let rows = match needs_rows(invocation.spec()) && invocation.can_reread(args.data()) {
            true => train::read_rows(invocation, args.data(), &args.table)?,
            false => Vec::new(),
        };
        let engine = train::train(
            invocation,
            &args.budget,
            Settings { rows, workload, ..Settings::default() },
        )?;
        Ok(Self::Estimator(Arc::new(engine)))
    }
}
