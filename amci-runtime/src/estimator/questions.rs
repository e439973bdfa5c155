//! The questions beyond an expectation, which both handles answer alike.

use std::ops::Range;

use super::{Adaptive, Answers, Estimator, Posterior};
use crate::estimate::{Goal, Inquiry, Problem, Trained};
use crate::model::{Program, Quantity, Record};
use crate::{Answer, Model, Query, Sampling, Solution, Status};

/// What [`Estimator::solve`] and [`Adaptive::solve`] look for, over one scalar parameter of a target.
///
/// ```
/// use amci_runtime::{Search, prelude::*};
///
/// model! {
///     pub Tail {
///         prior { x ~ Normal(0.0, 1.0); }
///         target exceeds(wall ~ Uniform(0.0, 5.0)) { x > wall }
///     }
/// }
///
/// // The query's own value for the parameter is not used.
/// let search = Search::equals("wall", 1e-4).between(2.0, 5.0);
/// let solution = Adaptive::new().solve(&Tail {}.exceeds(0.0), &search, &Sampling::new());
/// assert!((solution.answer.estimate.unwrap() - 3.719).abs() < 0.01);
/// ```
#[derive(Clone, Debug, PartialEq)]
#[must_use]
pub struct Search {
    parameter: String,
    goal: Goal,
    range: Option<[f64; 2]>,
}

impl Search {
    /// The value at which the expectation equals `level`, or the lowest of several.
    pub fn equals(parameter: &str, level: f64) -> Self {
        Self::new(parameter, Goal::Equals(level))
    }

    /// The value at which the expectation is least.
    pub fn minimise(parameter: &str) -> Self {
        Self::new(parameter, Goal::Minimum)
    }

    /// The value at which the expectation is greatest.
    pub fn maximise(parameter: &str) -> Self {
        Self::new(parameter, Goal::Maximum)
    }

    /// Looks in this range. The default is that of the parameter's distribution in the model, or its
    /// central 99.8% if it is unbounded.
    pub fn between(self, low: f64, high: f64) -> Self {
        Self { range: Some([low, high]), ..self }
    }

    fn new(parameter: &str, goal: Goal) -> Self {
        Self { parameter: parameter.to_owned(), goal, range: None }
    }
}

/// A model, with its networks if it has any.
#[derive(Clone, Copy)]
struct Asker<'a>(&'a Program, Option<&'a Trained>);

impl<'a> Asker<'a> {
    fn about(self, record: &'a Record, sampling: &'a Sampling) -> Inquiry<'a> {
        Inquiry::new(self.0, self.1, record, sampling)
    }

    fn unknown(
        self,
        data: &Record,
        name: &str,
        ask: impl FnOnce(Quantity, Range<usize>) -> Vec<Answer>,
    ) -> Vec<Answer> {
        let spec = &self.0.spec;
        let selection = spec.select(name, spec.unknowns()).ok_or_else(|| {
            format!("the model has no unknown `{name}`; it has {}", spec.list(spec.unknowns()))
        });
        match selection.and_then(|it| Ok((it.quantity, it.elements(self.0, data)?.0))) {
            Ok((quantity, elements)) => ask(quantity, elements),
            Err(note) => vec![Answer::empty(Status::Invalid, note)],
        }
    }
}

macro_rules! questions {
    ($handle:ident, $asker:expr) => {
        impl<M: Model> $handle<M> {
            fn asker(&self) -> Asker<'_> {
                let asker: fn(&Self) -> Asker<'_> = $asker;
                asker(self)
            }

            /// The posterior quantile of a real target, at a `level` from 1e-12 to 1 − 1e-12.
            /// [`Sampling::rel_error`] is then a share of the posterior's spread.
            pub fn quantile<A: Answers>(
                &self,
                query: &Query<M, A>,
                level: f64,
                sampling: &Sampling,
            ) -> A {
                let mut inquiry = self.asker().about(&query.record, sampling);
                A::from_list(inquiry.quantiles(
                    Quantity::Target(query.target),
                    query.first..query.first + A::LEN,
                    &[level],
                ))
            }

            /// The posterior mean of each number of an unknown, such as `effect`, or of one, such as
            /// `effect[2]`. A name that the model lacks gives one `Invalid` answer.
            pub fn mean_of(&self, data: &M, unknown: &str, sampling: &Sampling) -> Vec<Answer> {
                let (asker, data) = (self.asker(), &data.record());
                asker.unknown(data, unknown, |quantity, elements| {
                    asker.about(data, sampling).means(quantity, elements)
                })
            }

            /// The same for a [`quantile`](Self::quantile). That of a count is a whole number.
            pub fn quantile_of(
                &self,
                data: &M,
                unknown: &str,
                level: f64,
                sampling: &Sampling,
            ) -> Vec<Answer> {
                let (asker, data) = (self.asker(), &data.record());
                asker.unknown(data, unknown, |quantity, elements| {
                    asker.about(data, sampling).quantiles(quantity, elements, &[level])
                })
            }

            /// Searches one of the target's parameters, whose value in `query` is not used.
            /// [`Sampling::rel_error`] is then a share of the searched range.
            pub fn solve(
                &self,
                query: &Query<M>,
                search: &Search,
                sampling: &Sampling,
            ) -> Solution {
                let (asker, Search { parameter, goal, range }) = (self.asker(), search);
                match Problem::new(
                    &asker.0.spec,
                    (query.target, query.first),
                    parameter,
                    *goal,
                    *range,
                ) {
                    Ok(problem) => asker.about(&query.record, sampling).solve(problem),
                    Err(note) => Solution::none(Answer::empty(Status::Invalid, note)),
                }
            }

            /// `count` equally weighted draws from one data set's posterior, in random order.
            pub fn draw(&self, data: &M, count: usize, sampling: &Sampling) -> Posterior {
                let (asker, data) = (self.asker(), &data.record());
                Posterior::of_equal(asker.0, data, asker.about(data, sampling).draws(count, None))
            }

            /// The same, given that the query's event happens, however rare it is.
            pub fn draw_given(
                &self,
                event: &Query<M>,
                count: usize,
                sampling: &Sampling,
            ) -> Posterior {
                let (asker, given) = (self.asker(), Some((event.target, event.first)));
                Posterior::of_equal(
                    asker.0,
                    &event.record,
                    asker.about(&event.record, sampling).draws(count, given),
                )
            }
        }
    };
}

questions!(Estimator, |it| Asker(&it.engine.program, Some(it.engine.trained())));
questions!(Adaptive, |it| Asker(&it.program, None));
