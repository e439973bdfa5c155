//! Runs many draws of a model in step.
//!
//! A network wants a whole batch for each unknown, yet each unknown's support can depend on any
//! Rust code before it. So the generated log density is an `async` block that pauses at each
//! unknown. One copy runs in each lane, and a driver answers all paused lanes at once.

use std::pin::Pin;
use std::task::{Context, Poll, Waker};

use super::fault::catch_panic;
use super::{Block, Cause, Fault, Holds, Lane, Place, Program, Record, Request};
use crate::dist::{Distribution, Domain, Flat};
use crate::event::Probes;
use crate::math::Interval;
use crate::ode::take_failed_solve;

/// Answers the lanes' requests. It is handed a function that runs them to their next pause.
pub type Driver<'a> = &'a mut dyn FnMut(&mut dyn FnMut());

impl Block<'_> {
    /// Starts `run` in each lane, and lets `driver` see them through.
    pub fn drive<'b, F>(&'b self, driver: Driver<'_>, run: impl Fn(&'b Lane) -> F)
    where
        F: Future<Output = Option<()>>,
    {
        let mut runs: Vec<Option<F>> = self.lanes.iter().map(|lane| Some(run(lane))).collect();
        let mut context = Context::from_waker(Waker::noop());
        take_failed_solve();
        // Takes each lane from `next` on to its next pause, unless one panics.
        let mut run_rest = |runs: &mut [Option<F>], next: &mut usize| {
            for (slot, lane) in runs[*next..].iter_mut().zip(&self.lanes[*next..]) {
                if let Some(run) = slot.as_mut().filter(|_| lane.request.get().is_none()) {
                    // SAFETY: `runs` is never resized, and a run leaves its slot only by being dropped
                    // in place, so it does not move once polled.
                    #[allow(unsafe_code)]
                    let is_over = unsafe { Pin::new_unchecked(run) }.poll(&mut context).is_ready();
                    if take_failed_solve() {
                        lane.end(Fault::new(Place::Code, Cause::FailedSolve));
                        *slot = None;
                    } else if is_over {
                        *slot = None;
                    }
                }
                *next += 1;
            }
        };
        driver(&mut || {
            let mut next = 0;
            while let Err(fault) = catch_panic(|| run_rest(&mut runs, &mut next)) {
                self.lanes[next].end(fault);
                runs[next] = None;
            }
        });
    }
}

impl Program {
    /// Runs a block, whose requests `driver` answers.
    pub(crate) fn run_block(&self, block: &Block<'_>, driver: Driver<'_>) {
        self.deriving(block, |block| self.run_in_step(block, driver));
    }

    /// Bounds the number that some paused lanes of `query` ask for. If that panics, it bounds nothing.
    pub(crate) fn find_bounds(
        &self,
        query: &Record,
        target: Option<usize>,
        mut probes: Probes<'_>,
    ) {
        if catch_panic(|| (self.bounds)(query, target, &mut probes)).is_err() {
            probes.bounds.fill(Interval::ALL);
        }
    }

    /// A panic while the block's constants are prepared ends every lane.
    pub(super) fn run_in_step(&self, block: &Block<'_>, driver: Driver<'_>) {
        let mut has_started = false;
        let outcome = catch_panic(|| {
            (self.run)(block, &mut |advance| {
                has_started = true;
                driver(advance);
            });
        });
        let Err(fault) = outcome else { return };
        // Lanes catch their own panics, so one that comes later is a bug of ours.
        assert!(!has_started, "{}", fault.describe(&self.spec));
        block.fail(&fault);
    }
}

impl Lane {
    /// Gets the `element`th draw of an unknown from the driver, and adds its log density.
    #[inline]
    pub async fn unknown<T: Holds<D::Value>, D: Distribution>(
        &self,
        variable: usize,
        element: usize,
        distribution: &D,
    ) -> Option<T> {
        let place = Place::Variable(variable, element);
        self.check(place, distribution)?;
        let mut numbers = D::Value::ZEROS;
        for component in 0..D::Value::LEN {
            self.ask(variable, element, distribution, &numbers.as_ref()[..component]);
            std::future::poll_fn(|_| match self.request.get() {
                Some(_) => Poll::Pending,
                None => Poll::Ready(()),
            })
            .await;
            numbers.as_mut()[component] = self.reply.get().value;
        }
        self.accept(place, distribution, numbers.as_ref(), self.reply.get().edge)
    }

    /// Requests the component that follows `earlier`. Out here, its support stays out of the paused run.
    #[inline]
    fn ask<D: Distribution>(
        &self,
        variable: usize,
        element: usize,
        distribution: &D,
        earlier: &[f64],
    ) {
        let support = distribution.support(earlier);
        if support.domain == Domain::Categories {
            let mut categories = self.categories.borrow_mut();
            categories.clear();
            // A vector has no probabilities for one component, so its categories start level.
            categories.extend((0..=support.upper as usize).map(|category| match D::Value::LEN {
                1 => distribution.log_density(&D::Value::from_numbers(&[category as f64])),
                _ => 0.0,
            }));
        }
        let index = element * D::Value::LEN + earlier.len();
        self.request.set(Some(Request { variable, index, support }));
    }

    #[cold]
    fn end(&self, fault: Fault) {
        self.request.set(None);
        self.fault.replace(Some(fault));
    }
}
