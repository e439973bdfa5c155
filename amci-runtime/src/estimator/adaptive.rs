//! Answers with no training.

use std::marker::PhantomData;

use super::handle::answer_one;
use super::{Answers, Posterior};
use crate::math::parallel;
use crate::model::Program;
use crate::{Model, Query, Sampling};

/// Answers queries of the model `M` with no training, by fitting proposals to each one.
///
/// It suits a few queries, odd ones, or one large data set. For many like queries, an
/// [`Estimator`](crate::Estimator) is far quicker once it is trained.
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
/// let answer = Adaptive::new().estimate(&Tail { y: 0.0 }.exceeds(4.0), &Sampling::new());
/// assert_eq!(answer.status, Status::Ok);
/// assert!((answer.estimate.unwrap() / 7.7086e-9 - 1.0).abs() < 0.01);
/// ```
pub struct Adaptive<M> {
    pub(super) program: Program,
    model: PhantomData<fn() -> M>,
}

impl<M: Model> Adaptive<M> {
    /// It holds nothing but the model, and is ready at once.
    pub fn new() -> Self {
        Self { program: M::program(), model: PhantomData }
    }

    /// Answers one query, on all cores. Trouble shows in the answer's status, never as a panic. The
    /// methods that compare trained proposals give [`Status::Invalid`](crate::Status::Invalid).
    pub fn estimate<A: Answers>(&self, query: &Query<M, A>, sampling: &Sampling) -> A {
        answer_one(&self.program, None, query, sampling)
    }

    /// Answers many queries, in order. Each gets the answer that it would get alone.
    pub fn estimate_many<A: Answers>(
        &self,
        queries: &[Query<M, A>],
        sampling: &Sampling,
    ) -> Vec<A> {
        parallel::map(queries, |query| self.estimate(query, sampling))
    }

    /// Weighted draws from one data set's posterior: as many as [`Sampling::samples`] asks for, or
    /// else 4,096.
    pub fn posterior(&self, data: &M, sampling: &Sampling) -> Posterior {
        Posterior::new(&self.program, None, &data.record(), sampling)
    }
}

impl<M: Model> Default for Adaptive<M> {
    fn default() -> Self {
        Self::new()
    }
}

impl<M> Clone for Adaptive<M> {
    fn clone(&self) -> Self {
        Self { program: self.program.clone(), model: PhantomData }
    }
}

impl<M> std::fmt::Debug for Adaptive<M> {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.debug_struct("Adaptive").field("model", &self.program.spec.name).finish()
    }
}
