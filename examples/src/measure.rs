//! Trains a model and compares its answers with exact ones.

mod score;
mod source;

use std::any::Any;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Instant;

use amci_runtime::Query;
use amci_runtime::prelude::*;
use rayon::prelude::*;
pub use score::{Score, median};
pub use source::Source;

use crate::exact::Truth;

/// Below this, a truth loses digits to underflow.
const SMALLEST_TRUTH: f64 = 1e-300;
/// The steps and the seconds of long training.
pub const LONG: (u64, f64) = (24_000, 50.0);

/// A model, with a way to make queries whose answers are known.
pub struct Case {
    /// A short name.
    pub name: &'static str,
    draw: Box<dyn Fn(&mut Source) -> Known + Send + Sync>,
    train: Box<Trainer>,
    adaptive: fn() -> Solver,
    trains_on_data: bool,
}

/// Trains on the data sets of these queries, or on simulated ones if there are none.
type Trainer = dyn Fn(Budget, &[Known]) -> Solver + Send + Sync;

/// How long to train, and which queries to try.
#[derive(Clone, Copy, Debug)]
pub struct Budget {
    /// `None` is the default training, and `Some(0)` is none.
    pub steps: Option<u64>,
    /// Whether to train for all that the default may take, in its place.
    pub is_long: bool,
    /// Of the training, and of the queries.
    pub seed: u64,
    /// How many fresh queries.
    pub queries: usize,
}

/// A `Query<M>` and perhaps its `M`, with the types erased so that all cases fit in one list.
struct Known {
    query: Box<dyn Any + Send + Sync>,
    data: Option<Box<dyn Any + Send + Sync>>,
    truth: Truth,
}

/// Queries of one case, with their exact answers.
pub struct Queries(Vec<Known>);

/// Something that answers the queries of one case.
pub struct Solver {
    /// How long training took.
    pub seconds: f64,
    answer: Box<Answerer>,
}

type Answerer = dyn Fn(&Known, &Sampling) -> Answer + Send + Sync;

impl Case {
    /// `query` makes one query and its exact answer.
    pub fn new<M: Model>(
        name: &'static str,
        query: impl Fn(&mut Source) -> (Query<M>, Truth) + Send + Sync + 'static,
    ) -> Self {
        let draw = move |source: &mut Source| {
            let (query, truth) = query(source);
            Known { query: Box::new(query), data: None, truth }
        };
        let train = move |budget: Budget, rows: &[Known]| {
            let started = Instant::now();
            let data = rows.iter().filter_map(|row| row.data.as_ref()?.downcast_ref::<M>());
            let training = Estimator::<M>::training().seed(budget.seed).on(data);
            let training = match budget.steps {
                None if budget.is_long => training.steps(LONG.0).seconds(LONG.1),
                None => training,
                Some(0) => training.stop_when(Arc::new(AtomicBool::new(true))),
                Some(steps) => training.steps(steps),
            };
            let estimator = training.run().unwrap_or_else(|error| panic!("{name}: {error}"));
            let seconds = started.elapsed().as_secs_f64();
            Solver::new(seconds, move |query: &Query<M>, sampling| {
                estimator.estimate(query, sampling)
            })
        };
        let adaptive = || {
            let adaptive = Adaptive::<M>::new();
            Solver::new(0.0, move |query: &Query<M>, sampling| adaptive.estimate(query, sampling))
        };
        Self { name, draw: Box::new(draw), train: Box::new(train), adaptive, trains_on_data: false }
    }

    /// For a model that cannot simulate its data, and so trains on that of its queries.
    pub fn on_data<M: Model + Send + Sync>(
        name: &'static str,
        query: fn(&mut Source) -> (M, Query<M>, Truth),
    ) -> Self {
        let draw = move |source: &mut Source| {
            let (data, query, truth) = query(source);
            Known { query: Box::new(query), data: Some(Box::new(data)), truth }
        };
        let without_data = Self::new(name, move |source| {
            let (_, query, truth) = query(source);
            (query, truth)
        });
        Self { draw: Box::new(draw), trains_on_data: true, ..without_data }
    }

    /// Draws queries from one stream, and passes over those whose truth an `f64` cannot hold.
    pub fn queries(&self, seed: u64, count: usize, width: f64) -> Queries {
        let mut source = Source::new(!seed, width);
        let is_usable =
            |known: &Known| known.truth.mean.is_finite() && known.truth.mean.abs() > SMALLEST_TRUTH;
        let drawn = std::iter::repeat_with(|| (self.draw)(&mut source));
        Queries(drawn.filter(is_usable).take(count).collect())
    }

    /// Trains an estimator. Only a case made by [`Case::on_data`] sees the budget's queries.
    pub fn train(&self, budget: Budget) -> Solver {
        let rows = if self.trains_on_data { budget.queries } else { 0 };
        (self.train)(budget, &self.queries(budget.seed, rows, 1.0).0)
    }

    /// Answers with no training.
    pub fn adaptive(&self) -> Solver {
        (self.adaptive)()
    }
}

impl Queries {
    /// The exact answers, in order.
    pub fn truths(&self) -> Vec<Truth> {
        self.0.iter().map(|known| known.truth).collect()
    }
}

impl Solver {
    fn new<M: Model>(
        seconds: f64,
        answer: impl Fn(&Query<M>, &Sampling) -> Answer + Send + Sync + 'static,
    ) -> Self {
        let answer = move |known: &Known, sampling: &Sampling| {
            answer(
                known.query.downcast_ref().expect("the queries are of the solver's case"),
                sampling,
            )
        };
        Self { seconds, answer: Box::new(answer) }
    }

    /// Answers the query at `index`. Panics if the queries are of another case.
    pub fn answer(&self, queries: &Queries, index: usize, sampling: &Sampling) -> Answer {
        (self.answer)(&queries.0[index], sampling)
    }

    /// For each query, its answers from `repeats` seeds.
    pub fn answers(
        &self,
        queries: &Queries,
        sampling: &Sampling,
        repeats: u64,
    ) -> Vec<Vec<Answer>> {
        // Some models have only one query, so every answer gets a seed of its own.
        let repeat = |index: usize| {
            let seeded = |run: u64| sampling.clone().seed(index as u64 * repeats + run);
            (0..repeats).map(|run| self.answer(queries, index, &seeded(run))).collect()
        };
        (0..queries.0.len()).into_par_iter().map(repeat).collect()
    }

    /// Answers each query once, and keeps the answers that are wrong or not `ok`.
    pub fn doubtful(&self, queries: &Queries, sampling: &Sampling) -> Vec<(Answer, Truth)> {
        let pairs = self.answers(queries, sampling, 1).into_iter().flatten().zip(queries.truths());
        pairs.filter(|(answer, truth)| !truth.confirms(answer)).collect()
    }

    /// Compares the answers from `repeats` seeds with the exact ones.
    pub fn score(&self, queries: &Queries, sampling: &Sampling, repeats: u64) -> Score {
        Score::new(&self.answers(queries, sampling, repeats), &queries.truths())
    }
}
