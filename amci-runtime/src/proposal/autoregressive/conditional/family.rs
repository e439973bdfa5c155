//! The list of the families, and which one an unknown gets.

use super::Conditional;
use super::categorical::Categorical;
use super::change_point::ChangePoint;
use super::continuous::{self, Continuous};
use crate::model::{MAX_NUMBERS, Program, Record, Spec};
use crate::net::{Graph, Node};
use crate::proposal::Coordinates;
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

impl Family {
    /// One for each variable, by id, from what `Profile::fit` is given.
    pub fn choose_all(
        program: &Program,
        runs: &[&Record],
        queries: &[&Record],
        coordinates: &Coordinates,
    ) -> Vec<Self> {
        let (spec, mut families) = (&program.spec, Vec::<Self>::new());
        for id in 0..spec.variables.len() {
            let span = coordinates.whole_span(id);
            let counted = span.and_then(|span| ChangePoint::of_count(spec, id, span, queries));
            let change_point = counted.or_else(|| ChangePoint::of_real(program, id, runs, queries));
            let family = match (change_point, coordinates.categories(id)) {
                (Some(own), _) => {
                    let follows = (0..id).filter(|&it| families[it].cuts_like(&own)).collect();
                    Self::ChangePoint(ChangePoint { follows, ..own })
                }
                (None, 0) => Self::Continuous,
                (None, categories) => Self::Categorical(categories),
            };
            families.push(family);
        }
        families
    }

    /// Whether families read from a file can be used with `spec`.
    pub fn all_fit(families: &[Self], spec: &Spec) -> bool {
        families.iter().enumerate().all(|(id, family)| {
            let is_sound = |own: &ChangePoint| {
                let is_alike = |&earlier: &usize| earlier < id && families[earlier].cuts_like(own);
                own.fits(spec) && own.follows.iter().all(is_alike)
            };
            family.categories() <= MAX_NUMBERS && family.as_change_point().is_none_or(is_sound)
        })
    }

    fn as_change_point(&self) -> Option<&ChangePoint> {
        if let Self::ChangePoint(change_point) = self { Some(change_point) } else { None }
    }

    /// Whether it is a change point in the same series as `other`.
    fn cuts_like(&self, other: &ChangePoint) -> bool {
        self.as_change_point().is_some_and(|own| own.has_rows_of(other))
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
