//! The typed estimator.

use std::marker::PhantomData;
use std::path::Path;

use super::{Engine, Posterior, Training};
use crate::estimate::{Inquiry, Trained};
use crate::math::parallel;
use crate::model::Program;
use crate::{Answer, LoadError, Model, Query, Sampling, SaveError, TrainError, store};

/// A trained model, which answers any of its queries at once.
///
/// It is `Send + Sync`, and cheap to clone.
///
/// ```
/// use amci_runtime::prelude::*;
///
/// model! {
///     pub Tail {
///         prior { x ~ Normal(0.0, 1.0); }
///         likelihood { y ~ Normal(x, 1.0); }
///         target exceeds(theta ~ Uniform(0.0, 5.0)) { x > theta }
///     }
/// }
///
/// let estimator = Estimator::<Tail>::training().steps(400).run()?;
/// let answer = estimator.estimate(&Tail { y: 0.0 }.exceeds(4.0), &Sampling::new());
/// assert_eq!(answer.status, Status::Ok);
/// assert!((answer.estimate.unwrap() / 7.7086e-9 - 1.0).abs() < 0.01);
///
/// let copy = Estimator::<Tail>::from_bytes(&estimator.to_bytes())?;
/// assert_eq!(copy.estimate(&Tail { y: 0.0 }.exceeds(4.0), &Sampling::new()), answer);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Estimator<M> {
    pub(super) engine: Engine,
    model: PhantomData<fn() -> M>,
}

impl<M: Model> Estimator<M> {
    pub(super) fn new(engine: Engine) -> Self {
        Self { engine, model: PhantomData }
    }

    /// Trains until more would not make default answers much quicker, which takes up to a minute.
    pub fn train() -> Result<Self, TrainError> {
        Self::training().run()
    }

    /// Starts to set up a training run.
    pub fn training() -> Training<M> {
        Training::new()
    }

    /// Reads a file that [`save`](Self::save) or the `train` command wrote.
    pub fn load(path: impl AsRef<Path>) -> Result<Self, LoadError> {
        Engine::load(M::program(), path.as_ref()).map(Self::new)
    }

    /// Reads the contents of such a file. With `include_bytes!`, a program ships with its training done.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, LoadError> {
        Engine::from_bytes(M::program(), bytes).map(Self::new)
    }

    /// Writes one file, atomically: a failure leaves any old file as it was.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<(), SaveError> {
        store::write_atomically(path.as_ref(), &self.to_bytes())
    }

    /// The contents that [`save`](Self::save) would write.
    pub fn to_bytes(&self) -> Vec<u8> {
        self.engine.to_bytes()
    }

    /// Anything doubtful about how it was trained or loaded, such as a model that has changed since.
    pub fn warnings(&self) -> &[String] {
        self.engine.warnings()
    }

    /// Answers one query. Trouble shows in the answer's [`status`](Answer::status), never as a panic.
    ///
    /// The answer is checked against draws that owe nothing to the networks. If it fails, or the
    /// networks would be slow, the query is adapted as by [`Adaptive`](crate::Adaptive).
    pub fn estimate<A: Answers>(&self, query: &Query<M, A>, sampling: &Sampling) -> A {
        answer_one(&self.engine.program, Some(self.engine.trained()), query, sampling)
    }

    /// Answers many queries, in order, on all cores. Each gets the answer that it would get alone.
    pub fn estimate_many<A: Answers>(
        &self,
        queries: &[Query<M, A>],
        sampling: &Sampling,
    ) -> Vec<A> {
        parallel::map(queries, |query| self.estimate(query, sampling))
    }

    /// Weighted draws from one data set's posterior: as many as [`Sampling::samples`] asks for, or
    /// else 4,096.
    ///
    /// ```
    /// # use amci_runtime::prelude::*;
    /// model! {
    ///     pub Level {
    ///         prior { x ~ Normal(0.0, 1.0); }
    ///         likelihood { y ~ Normal(x, 1.0); }
    ///         target mean { x }
    ///     }
    /// }
    ///
    /// let estimator = Estimator::<Level>::training().steps(200).run()?;
    /// let posterior = estimator.posterior(&Level { y: 3.0 }, &Sampling::new());
    /// let draws = posterior.values("x").unwrap().iter().zip(posterior.weights());
    /// let mean: f64 = draws.map(|(x, weight)| x * weight).sum();
    /// assert!((mean - 1.5).abs() < 0.01);
    /// # Ok::<(), amci_runtime::TrainError>(())
    /// ```
    pub fn posterior(&self, data: &M, sampling: &Sampling) -> Posterior {
        Posterior::new(&self.engine.program, Some(self.engine.trained()), &data.record(), sampling)
    }
}

pub(super) fn answer_one<M, A: Answers>(
    program: &Program,
    trained: Option<&Trained>,
    query: &Query<M, A>,
    sampling: &Sampling,
) -> A {
    let mut inquiry = Inquiry::new(program, trained, &query.record, sampling);
    A::from_list(inquiry.answer(query.target, query.first..query.first + A::LEN))
}

impl<M> Clone for Estimator<M> {
    fn clone(&self) -> Self {
        Self { engine: self.engine.clone(), model: PhantomData }
    }
}

impl<M> std::fmt::Debug for Estimator<M> {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter
            .debug_struct("Estimator")
            .field("model", &self.engine.program.spec.name)
            .finish_non_exhaustive()
    }
}

/// What a query is answered with: an [`Answer`], or an array of them for an array-valued target.
pub trait Answers: sealed::Sealed {}

impl Answers for Answer {}
impl<const N: usize> Answers for [Answer; N] {}

mod sealed {
    use crate::Answer;

    pub trait Sealed: Send {
        const LEN: usize;

        fn from_list(answers: Vec<Answer>) -> Self;
    }

    impl Sealed for Answer {
        const LEN: usize = 1;

        fn from_list(mut answers: Vec<Answer>) -> Self {
            answers.swap_remove(0)
        }
    }

    impl<const N: usize> Sealed for [Answer; N] {
        const LEN: usize = N;

        fn from_list(answers: Vec<Answer>) -> Self {
            answers.try_into().expect("a query's type gives its target's length")
        }
    }
}
