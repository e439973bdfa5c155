//! The list of the families, and which one an unknown gets.

use super::Conditional;
use super::categorical::Categorical;
use super::change_point::ChangePoint;
use super::continuous::{self, Continuous};
use crate::model::{MAX_NUMBERS, Program, Record, Spec};
use crate::net::{Graph, Node};
use crate::proposal::autoregressive::head::{Group, Head};
use crate::proposal::autoregressive::inputs::Scaling;

/// The kind of density that an unknown has. An input counts as `Continuous`.
#[derive(Clone, Debug)]
pub(crate) enum Family {
    Continuous,
    /// With this many categories.
    Categorical(usize),
    ChangePoint(ChangePoint),
}

/// What simulated runs show of one variable.
pub struct Sample<'a> {
    /// They hold the unknowns as well as the inputs.
    pub runs: &'a [&'a Record],
    /// Those, and any other typical queries.
    pub queries: &'a [&'a Record],
    /// How many categories it had, or 0.
    pub categories: usize,
    /// Its least and greatest values, if it is a bounded whole number.
    pub whole_span: Option<[usize; 2]>,
}

impl Family {
    pub fn choose(program: &Program, id: usize, sample: &Sample<'_>) -> Self {
        let Sample { runs, queries, categories, whole_span } = *sample;
        let counted =
            whole_span.and_then(|span| ChangePoint::of_count(&program.spec, id, span, queries));
        match counted.or_else(|| ChangePoint::of_real(program, id, runs, queries)) {
            Some(change_point) => Self::ChangePoint(change_point),
            None if categories > 0 => Self::Categorical(categories),
            None => Self::Continuous,
        }
    }

    /// Lets the families that have just been chosen find those that they depend on.
    pub fn link(families: &mut [Self]) {
        ChangePoint::link(families.iter_mut().map(Self::as_change_point_mut).collect());
    }

    /// Whether families read from a file can be used with `spec`.
    pub fn all_fit(families: &[Self], spec: &Spec) -> bool {
        let change_points: Vec<_> = families.iter().map(Self::as_change_point).collect();
        families.iter().all(|family| family.categories() <= MAX_NUMBERS)
            && ChangePoint::all_fit(&change_points, spec)
    }

    fn as_change_point(&self) -> Option<&ChangePoint> {
        if let Self::ChangePoint(change_point) = self { Some(change_point) } else { None }
    }

    fn as_change_point_mut(&mut self) -> Option<&mut ChangePoint> {
        if let Self::ChangePoint(change_point) = self { Some(change_point) } else { None }
    }

    /// How many categories its values are. Zero if they are drawn as numbers.
    pub fn categories(&self) -> usize {
        match self {
            Self::Continuous => 0,
            Self::Categorical(categories) => *categories,
            Self::ChangePoint(change_point) => change_point.categories,
        }
    }

    /// Whether drawing from it involves a choice among categories.
    pub fn is_discrete(&self) -> bool {
        !matches!(self, Self::Continuous)
    }

    /// Whether it sums up this input for itself.
    pub fn summarises(&self, input: usize) -> bool {
        self.as_change_point().is_some_and(|change_point| change_point.reads(input))
    }

    /// How many outputs its head has.
    pub fn outputs(&self, scaling: &Scaling) -> usize {
        match self {
            _ if self.categories() == 0 => continuous::OUTPUTS,
            Self::ChangePoint(change_point) => change_point.factor_count(scaling),
            _ => self.categories(),
        }
    }

    /// Those of an untrained head, unless they are zeros.
    pub fn initial_outputs(&self) -> Option<Vec<f32>> {
        (self.categories() == 0).then(|| continuous::initial_outputs().to_vec())
    }

    /// How many features one of its numbers gives to later heads.
    pub fn feature_count(&self, scaling: &Scaling) -> usize {
        match self {
            Self::Continuous => 1,
            Self::Categorical(categories) => Categorical(*categories).feature_count(),
            Self::ChangePoint(change_point) => change_point.feature_count(scaling),
        }
    }

    /// Any further heads that the unknown `id` needs: the end of each one's label, what it reads for
    /// each column, and its number of outputs. `from_draw` is what its own head reads.
    pub fn extra_heads(
        families: &[Self],
        id: usize,
        scaling: &Scaling,
        from_draw: &[Group],
    ) -> Vec<(&'static str, Vec<Group>, usize)> {
        let Some(own) = families[id].as_change_point() else { return Vec::new() };
        let mut others = families.iter().filter_map(Self::as_change_point);
        own.heads(scaling, from_draw, others.any(|other| other.follows.contains(&id)))
    }

    /// Does the part of its work that depends only on the queries, whose features are `from_query`.
    pub(in crate::proposal::autoregressive) fn condition(
        &self,
        graph: &mut Graph,
        scaling: &Scaling,
        extra_heads: &[Head],
        queries: &[&Record],
        from_query: &[&Node],
    ) -> Box<dyn Conditional> {
        match self {
            Self::Continuous => Box::new(Continuous),
            Self::Categorical(categories) => Box::new(Categorical(*categories)),
            Self::ChangePoint(it) => {
                Box::new(it.condition(graph, scaling, extra_heads, queries, from_query))
            }
        }
    }
}
