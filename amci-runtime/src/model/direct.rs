//! Runs a model straight through, for unknowns that need no batch.

use super::fault::catch_panic;
use super::{Block, Cause, Fault, Holds, Lane, Place, Program, Record, Reply, Request};
use crate::dist::{Distribution, Flat};
use crate::ode::take_failed_solve;

/// Gives each lane of a block its unknowns.
pub struct Supply<'a> {
    source: Source<'a>,
    lane: usize,
}

enum Source<'a> {
    /// A record for each lane. No support need be worked out.
    Known(&'a [&'a Record]),
    Asked(&'a mut dyn FnMut(usize, &Request) -> Reply),
}

impl Program {
    /// Runs a block whose lanes find their unknowns in `runs`. Those that are absent are NaN.
    pub(crate) fn run_known(&self, block: &Block<'_>, runs: &[&Record]) {
        self.deriving(block, |block| self.run_supplied(block, Source::Known(runs)));
    }

    /// Runs a block, and answers each request at once with `answer(lane, request)`.
    pub(crate) fn run_answering(
        &self,
        block: &Block<'_>,
        mut answer: impl FnMut(usize, &Request) -> Reply,
    ) {
        self.deriving(block, |block| self.run_supplied(block, Source::Asked(&mut answer)));
    }

    fn run_supplied(&self, block: &Block<'_>, source: Source<'_>) {
        let Some(evaluate) = self.evaluate else { return self.run_paused(block, source) };
        if let Err(fault) = catch_panic(|| evaluate(block, &mut Supply { source, lane: 0 })) {
            block.fail(&fault);
        }
    }

    fn run_paused(&self, block: &Block<'_>, mut source: Source<'_>) {
        self.run_in_step(block, &mut |advance| {
            let mut is_asking = true;
            while std::mem::take(&mut is_asking) {
                advance();
                for (index, lane) in block.lanes.iter().enumerate() {
                    let Some(request) = lane.request.take() else { continue };
                    is_asking = true;
                    lane.reply.set(match &mut source {
                        Source::Asked(answer) => answer(index, &request),
                        Source::Known(runs) => {
                            let value = runs[index].number(request.variable, request.index);
                            Reply { value, edge: None }
                        }
                    });
                }
            }
        });
    }
}

impl Block<'_> {
    /// Calls `run` for each lane in turn. A panic ends only its own lane.
    #[inline]
    pub fn each<'b, 's>(
        &'b self,
        supply: &mut Supply<'s>,
        run: impl Fn(&'b Lane, &mut Supply<'s>) -> Option<()>,
    ) {
        take_failed_solve();
        let run_rest = |supply: &mut Supply<'s>| {
            while let Some(lane) = self.lanes.get(supply.lane) {
                if run(lane, supply).is_none() && take_failed_solve() {
                    lane.fault.replace(Some(Fault::new(Place::Code, Cause::FailedSolve)));
                }
                supply.lane += 1;
            }
        };
        while let Err(fault) = catch_panic(|| run_rest(supply)) {
            self.lanes[supply.lane].fault.replace(Some(fault));
            supply.lane += 1;
        }
    }
}

impl Supply<'_> {
    /// Gets the `element`th draw of an unknown, and adds its log density to the lane's.
    #[inline(always)]
    pub fn unknown<T: Holds<D::Value>, D: Distribution>(
        &mut self,
        lane: &Lane,
        variable: usize,
        element: usize,
        distribution: &D,
    ) -> Option<T> {
        let (place, first) = (Place::Variable(variable, element), element * D::Value::LEN);
        lane.check(place, distribution)?;
        let (mut numbers, mut edge) = (D::Value::ZEROS, None);
        let own = numbers.as_mut();
        match &mut self.source {
            Source::Known(runs) => {
                match runs[self.lane].numbers(variable).get(first..first + D::Value::LEN) {
                    Some(known) => own.copy_from_slice(known),
                    None => own.fill(f64::NAN),
                }
            }
            Source::Asked(answer) => {
                for component in 0..D::Value::LEN {
                    let support = distribution.support(&own[..component]);
                    let request = Request { variable, index: first + component, support };
                    Reply { value: own[component], edge } = answer(self.lane, &request);
                }
            }
        }
        lane.accept(place, distribution, own, edge)
    }
}
