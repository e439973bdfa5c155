//! Works through a table on all threads, in order and in bounded memory.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, PoisonError, mpsc};
use std::time::{Duration, Instant};

use rayon::ThreadPool;

use super::Error;
use super::invocation::Source;
use super::terminal::Meter;
use crate::table::{Reader, Row};

/// Chunks grow until one takes about this long. Threads then seldom wait at the end of one.
const CHUNK_TIME: Duration = Duration::from_secs(1);
const MAX_CHUNK_BYTES: usize = 4 << 20;
const MAX_CHUNK_RESULTS: usize = 8192;
/// How often finished rows are handed on while others are still at work.
const DELIVERY_INTERVAL: Duration = Duration::from_millis(50);

/// A table that is read a chunk at a time.
pub(super) struct Batch<'a, 's> {
    pool: &'a ThreadPool,
    pub source: &'a mut Source<'s>,
    meter: Meter,
    /// The time that went on other work, such as training, and so says nothing of the rows that are left.
    suspended: Duration,
    sizes: std::ops::RangeInclusive<usize>,
    size: usize,
    /// How many rows have been delivered.
    done: usize,
    /// What stopped the reading. The rows before an error are still worked on.
    end: Option<Result<(), Error>>,
}

impl<'a, 's> Batch<'a, 's> {
    pub fn new(
        pool: &'a ThreadPool,
        source: &'a mut Source<'s>,
        task: &'static str,
        results_per_row: usize,
    ) -> Self {
        let least = 4 * pool.current_num_threads();
        let sizes = least..=(MAX_CHUNK_RESULTS / results_per_row.max(1)).max(least);
        Self {
            pool,
            source,
            meter: Meter::new(task),
            suspended: Duration::ZERO,
            sizes,
            size: least,
            done: 0,
            end: None,
        }
    }

    /// A chunk ends early when the input pauses, so a program that sends one row gets its answer.
    pub fn next_chunk(&mut self) -> Result<Option<Vec<Row>>, Error> {
        let (mut rows, mut bytes) = (Vec::new(), 0);
        while self.end.is_none()
            && (rows.is_empty()
                || rows.len() < self.size
                    && bytes < MAX_CHUNK_BYTES
                    && self.source.reader.is_ready())
        {
            match self.source.next_row() {
                Ok(Some(row)) => {
                    bytes += row.size();
                    rows.push(row);
                }
                end => self.end = Some(end.map(drop)),
            }
        }
        self.meter.suspend(|| self.source.show_warnings());
        if rows.is_empty() {
            self.end.take().unwrap_or(Ok(())).map(|()| None)
        } else {
            Ok(Some(rows))
        }
    }

    /// Clears the progress bar while `other_work` uses the terminal.
    pub fn suspend<T>(&mut self, other_work: impl FnOnce() -> T) -> T {
        let start = Instant::now();
        let result = self.meter.suspend(other_work);
        self.suspended += start.elapsed();
        result
    }

    /// Calls `work` on each row. `deliver` gets the rows and their results in order, as they finish.
    pub fn work<T: Send>(
        &mut self,
        rows: &[Row],
        work: impl Fn(&Row) -> T + Sync,
        mut deliver: impl FnMut(&Reader<'_>, &[Row], Vec<T>) -> Result<(), Error>,
    ) -> Result<(), Error> {
        let (start, next) = (Instant::now(), AtomicUsize::new(0));
        let slots: Vec<Mutex<Option<T>>> = rows.iter().map(|_| Mutex::new(None)).collect();
        let slot = |index: usize| slots[index].lock().unwrap_or_else(PoisonError::into_inner);
        let (at_work, all_idle) = mpsc::channel::<()>();
        let (next, work, slot) = (&next, &work, &slot);
        self.pool.in_place_scope(|scope| {
            // Each thread takes the next row, and once there is none helps with those that are left.
            scope.spawn_broadcast(move |_, _| {
                let _at_work = &at_work;
                let indices = std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed));
                for index in indices.take_while(|&index| index < rows.len()) {
                    let result = work(&rows[index]);
                    *slot(index) = Some(result);
                }
            });
            let (mut first, mut is_over) = (0, false);
            while !is_over {
                let waited = all_idle.recv_timeout(DELIVERY_INTERVAL);
                is_over = waited == Err(mpsc::RecvTimeoutError::Disconnected);
                let results: Vec<T> = (first..rows.len()).map_while(|at| slot(at).take()).collect();
                let finished = &rows[first..first + results.len()];
                (first, self.done) = (first + finished.len(), self.done + finished.len());
                if !finished.is_empty() {
                    (self.meter.suspend(|| deliver(&self.source.reader, finished, results)))
                        .inspect_err(|_| next.store(rows.len(), Ordering::Relaxed))?;
                }
                self.show_progress(rows.len() - first);
            }
            Ok::<_, Error>(())
        })?;
        let size = if start.elapsed() < CHUNK_TIME { 2 * rows.len() } else { self.size / 2 };
        self.size = size.clamp(*self.sizes.start(), *self.sizes.end());
        Ok(())
    }

    /// `pending` rows have been read, and are not yet done.
    fn show_progress(&self, pending: usize) {
        let (reader, done) = (&self.source.reader, self.done);
        // A bar would only get in the way of someone who is typing rows.
        if reader.is_ready() || done > *self.sizes.start() {
            let fraction =
                reader.fraction().map(|read| read * done as f64 / (done + pending) as f64);
            let seconds = self.meter.elapsed().saturating_sub(self.suspended).as_secs_f64();
            let progress = fraction
                .filter(|&fraction| fraction > 0.0)
                .map(|fraction| (fraction, seconds * (1.0 - fraction) / fraction));
            self.meter.show(progress, &format!("{done} rows done"));
        }
    }
}
