//! A typed question.

use std::marker::PhantomData;

use super::Record;
use crate::Answer;

/// One data set of the model `M`, with one target and its parameters.
///
/// [`model!`](crate::model!) gives the model's type a method for each target, which builds the
/// query: `Tail { y: 1.5 }.exceeds(4.0)`. Its answer has the type `A`: an [`Answer`], or an array of
/// them for an array-valued target.
pub struct Query<M, A = Answer> {
    pub(crate) record: Record,
    pub(crate) target: usize,
    /// The first of the target's values that it asks about.
    pub(crate) first: usize,
    types: PhantomData<fn() -> (M, A)>,
}

impl<M, A> Query<M, A> {
    #[doc(hidden)]
    pub fn new(record: Record, target: usize) -> Self {
        Self { record, target, first: 0, types: PhantomData }
    }
}

impl<M, const N: usize> Query<M, [Answer; N]> {
    /// Asks about only one value of an array-valued target. `None` if there is no such value.
    pub fn element(&self, index: usize) -> Option<Query<M>> {
        (index < N).then(|| Query { first: index, ..Query::new(self.record.clone(), self.target) })
    }
}

impl<M, A> Clone for Query<M, A> {
    fn clone(&self) -> Self {
        Self { first: self.first, ..Self::new(self.record.clone(), self.target) }
    }
}

impl<M, A> std::fmt::Debug for Query<M, A> {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter
            .debug_struct("Query")
            .field("target", &self.target)
            .field("record", &self.record)
            .finish()
    }
}
