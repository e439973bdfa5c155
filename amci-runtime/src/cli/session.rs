//! What `estimate`, `solve` and `draw` share: a table, an output, and a way to an answer for each row.

use std::io::{self, IsTerminal};
use std::path::Path;
use std::time::Instant;

use super::batch::Batch;
use super::invocation::{Invocation, Source};
use super::output::{Claims, Output};
use super::way::Way;
use super::{Error, args};
use crate::estimate::Inquiry;
use crate::estimator::Engine;
use crate::model::Quantity;
use crate::table::{Format, Frame, Input, Needs, Reader, Row};
use crate::{Method, Sampling};

pub(super) struct Session<'a> {
    pub invocation: &'a Invocation,
    pub asking: &'a args::Asking,
    pub source: Source<'a>,
    pub way: Way,
    pub format: Format,
}

impl<'a> Session<'a> {
    /// Checks all that can be checked, and trains nothing. Also gives the output, and the report's page.
    pub fn open(
        invocation: &'a Invocation,
        asking: &'a args::Asking,
        needs: Needs,
        report: Option<&Path>,
        mut look_ahead: Option<&mut dyn FnMut(&Row)>,
    ) -> Result<(Self, Output, Option<Output>), Error> {
        let (data, needs) = (asking.data(), invocation.needs(needs, &asking.table));
        let lacks_values =
            needs.required.iter().any(|&id| !needs.is_set(&invocation.spec().variables[id]));
        let needs_input = asking.data.is_some() || lacks_values || needs.truth.is_some();
        if asking.data.is_none()
            && needs_input
            && (io::stdin().is_terminal() || super::link::is_open())
        {
            return Err(Error::NoInput);
        }
        let mut claims = Claims::default();
        claims.reads(Some(data), "the input");
        claims.reads(asking.from.as_deref(), "the estimator");
        let output = match &asking.output {
            Some(path) => claims.writes("--output", path, "the answers")?,
            None => Output::stdout(),
        };
        let (page, format) =
            (claims.report(report)?, asking.format.unwrap_or(output.usual_format()));
        output.check(format)?;
        let way = match asking.from.is_some() || invocation.embedded.is_some() {
            true => Way::Estimator(invocation.load(asking.from.as_deref())?),
            false => Way::Undecided,
        };
        let (name, mut input) = match needs_input {
            true => invocation.input(data)?,
            false => ("the options".to_owned(), Input::Frame(Frame::bare().into())),
        };
        let needs = Needs {
            may_be_empty: format == Format::Jsonl
                || name.contains(".json")
                || name.contains(".ndjson"),
            ..needs
        };
        if let Some(look) = &mut look_ahead {
            let [first, second] = input
                .twice()
                .map_err(|cause| Error::Read { name: name.clone(), cause: cause.into() })?;
            let mut source = invocation.read(name.clone(), first, needs.clone())?;
            // An error is met again, after the rows before it are done.
            while let Ok(Some(row)) = source.next_row() {
                look(&row);
            }
            input = second;
        }
        Ok((
            Self { invocation, asking, source: invocation.read(name, input, needs)?, way, format },
            output,
            page,
        ))
    }

    /// Whether a quantity is true or false. A model that cannot simulate is tried on the first row.
    pub fn is_event(&mut self, quantity: Quantity) -> Result<Option<bool>, Error> {
        let program = &self.invocation.program;
        if let Some(is_event) = quantity.is_event(program, None) {
            return Ok(Some(is_event));
        }
        let data = self.source.peek()?.and_then(|row| program.complete(&row.record, None).ok());
        Ok(data.and_then(|data| quantity.is_event(program, Some(&data))))
    }

    /// Trains at once if the options ask for that.
    pub fn prepare(&mut self) -> Result<(), Error> {
        if let Way::Undecided = self.way {
            self.way = Way::without_estimator(self.invocation, self.asking)?;
        }
        Ok(())
    }

    /// Calls `ask` on each row, on all threads. `deliver` gets the rows and their results in order.
    pub fn work<T: Send>(
        &mut self,
        (sampling, results_per_row): (&Sampling, usize),
        ask: impl Fn(&mut Inquiry<'_>, &Row) -> T + Sync,
        mut deliver: impl FnMut(&Reader<'_>, &[Row], Vec<T>) -> Result<(), Error>,
    ) -> Result<(), Error> {
        let Self { invocation, asking, source, way, .. } = self;
        let mut batch = Batch::new(&invocation.pool, source, "answering", results_per_row);
        while let Some(rows) = batch.next_chunk()? {
            let fraction = batch.source.reader.fraction();
            batch.suspend(|| way.reconsider(invocation, (asking, sampling), rows.len(), fraction));
            let (start, program, trained) =
                (Instant::now(), &invocation.program, way.engine().map(Engine::trained));
            batch.work(
                &rows,
                |row| ask(&mut Inquiry::new(program, trained, &row.record, sampling), row),
                &mut deliver,
            )?;
            if let Way::Quicker(forecast) = way {
                forecast.add(rows.len(), start.elapsed());
            }
        }
        Ok(())
    }
}

impl args::Asking {
    pub fn data(&self) -> &Path {
        self.data.as_deref().unwrap_or(Path::new("-"))
    }

    /// A row's `targets` share its evaluations equally.
    pub fn sampling(
        &self,
        seed: u64,
        rel_error: Option<f64>,
        targets: usize,
    ) -> Result<Sampling, Error> {
        let mut sampling = Sampling::new().method(self.method).sampler(self.sampler).seed(seed);
        if let Some(evaluations) = self.max_evaluations {
            if evaluations < targets {
                return Err(Error::Conflict(format!(
                    "`--max-evaluations {evaluations}` leaves none for some of the {targets} targets"
                )));
            }
            sampling = sampling.max_evaluations(evaluations / targets);
        }
        if self.method == Method::Adaptive && self.budget.is_given() {
            let conflict =
                "`--method adaptive` needs no training, so it takes no `--seconds` or `--steps`";
            return Err(Error::Conflict(conflict.to_owned()));
        }
        sampling.check().map_err(Error::Conflict)?;
        Ok(match (self.samples, rel_error) {
            (Some(samples), _) => sampling.samples(samples),
            (None, Some(share)) => sampling.rel_error(share),
            (None, None) => sampling,
        })
    }
}
