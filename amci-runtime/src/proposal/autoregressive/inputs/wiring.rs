//! Which variables each part of a proposal's network reads. It follows from the model's structure.

use std::collections::BTreeSet;

use super::dependence::{dependencies, plate};
use crate::model::{Access, Dim, Role, Spec, Variable, fixed_size};

const TRUNK_WIDTH: usize = 64;
/// Heads twice as wide were no more precise after the same time of training.
pub(crate) const HEAD_WIDTH: usize = 32;
const MAX_WIDTH: usize = 4096;
/// The longest vector whose components get a head each.
const MAX_SPLIT: usize = 16;
/// The largest earlier unknown that a head reads number by number, and the largest row of one. Larger
/// ones are summed, which keeps the cost of a draw linear in their length.
const MAX_WHOLE: usize = 48;
pub(super) const MAX_LISTED: usize = 24;
/// Arrays longer than this also pass through a set encoder.
const MAX_WITHOUT_ENCODER: usize = 8;

/// The plan of one proposal's network. Estimator files store it, so they outlive changes to how it
/// is derived.
#[derive(Clone, Debug)]
pub(crate) struct Wiring {
    /// The target that the proposal aims at. `None` for the posterior.
    pub target: Option<usize>,
    /// The size of each hidden layer of the trunk. Those of the set encoders are half as wide.
    pub trunk_width: usize,
    /// The same for the heads, which run for every draw.
    pub head_width: usize,
    /// The inputs that the trunk reads.
    pub trunk: Vec<usize>,
    /// Arrays over one range, whose rows are encoded together and then averaged for the trunk.
    pub sets: Vec<Vec<usize>>,
    /// Whether its heads read [`View::Scores`] wherever they read [`View::All`].
    pub reads_scores: bool,
    /// In drawing order. An array's elements share theirs.
    pub heads: Vec<HeadWiring>,
}

#[derive(Clone, Debug)]
pub(crate) struct HeadWiring {
    pub variable: usize,
    /// The component of a vector that it serves, if not all of them.
    pub component: Option<usize>,
    pub reads_trunk: bool,
    /// Inputs read whole.
    pub inputs: Vec<usize>,
    /// Inputs read at the element's own index.
    pub rows: Vec<usize>,
    /// Whether those are also read at nearby indices, as a series needs.
    pub reads_neighbours: bool,
    /// Whether it is told which element it is drawing.
    pub reads_index: bool,
    /// With none, the head runs once for each query rather than for each draw.
    pub earlier: Vec<Earlier>,
}

/// A head's view of an unknown that is drawn before its own number.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Earlier {
    pub variable: usize,
    pub view: View,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum View {
    /// Every number, with zeros for those not yet drawn.
    All,
    /// The normal score that each of those had under its own head.
    Scores,
    /// The row with the same first index.
    Row,
    /// The two rows before that.
    Previous,
    /// Running sums over the rows.
    Sum,
}

impl Wiring {
    pub fn derive(spec: &Spec, target: Option<usize>) -> Self {
        let mut trunk = BTreeSet::new();
        let mut heads = Vec::new();
        for (id, variable) in spec.with_role(Role::Unknown) {
            let head = HeadWiring::derive(spec, id, target);
            if head.reads_trunk {
                trunk.extend(&head.inputs);
            }
            if (2..=MAX_SPLIT).contains(&variable.width()) {
                heads.extend(
                    (0..variable.width()).map(|component| head.for_component(variable, component)),
                );
            } else {
                heads.push(head);
            }
        }
        let first_dim = |id: usize| spec.variables[id].dims.first().copied();
        let mut sets: Vec<Vec<usize>> = Vec::new();
        for &id in &trunk {
            if first_dim(id)
                .is_none_or(|dim| matches!(dim, Dim::Fixed(len) if len <= MAX_WITHOUT_ENCODER))
            {
                continue;
            }
            match sets.iter_mut().find(|set| first_dim(set[0]) == first_dim(id)) {
                Some(set) => set.push(id),
                None => sets.push(vec![id]),
            }
        }
        let trunk = trunk.into_iter().collect();
        let (trunk_width, head_width) = (TRUNK_WIDTH, HEAD_WIDTH);
        Self { target, trunk_width, head_width, trunk, sets, reads_scores: false, heads }
    }

    /// Scores tell a head how far out the earlier numbers fell, however narrow their posterior is. But
    /// their meaning shifts as the earlier heads learn, so they spoil a fit that is already close.
    pub fn with_scores(mut self) -> Self {
        for head in &mut self.heads {
            let whole = head.earlier.iter().filter(|earlier| earlier.view == View::All);
            let scores: Vec<_> = whole.map(|&all| Earlier { view: View::Scores, ..all }).collect();
            head.earlier.extend(scores);
        }
        Self { reads_scores: true, ..self }
    }

    /// The index of the head that draws one number of an unknown.
    pub fn head(&self, spec: &Spec, variable: usize, index: usize) -> Option<usize> {
        let component = index % spec.variables[variable].width().max(1);
        self.heads.iter().position(|head| {
            head.variable == variable && head.component.is_none_or(|own| own == component)
        })
    }

    /// Whether a wiring read from a file can be used with `spec`.
    pub fn fits(&self, spec: &Spec) -> bool {
        let role = |id: usize| spec.variables.get(id).map(|variable| variable.role);
        let are_inputs = |ids: &[usize]| {
            ids.iter().all(|&id| role(id).is_some_and(|role| role != Role::Unknown))
        };
        let head_fits = |head: &HeadWiring| {
            let mut unknowns =
                head.earlier.iter().map(|earlier| earlier.variable).chain([head.variable]);
            are_inputs(&head.inputs)
                && are_inputs(&head.rows)
                && unknowns.all(|id| role(id) == Some(Role::Unknown))
        };
        let has_heads = |(id, variable): (usize, &Variable)| {
            (0..variable.width()).all(|index| self.head(spec, id, index).is_some())
        };
        [self.trunk_width, self.head_width].iter().all(|width| (1..=MAX_WIDTH).contains(width))
            && self.target.is_none_or(|target| target < spec.targets.len())
            && are_inputs(&self.trunk)
            && self.sets.iter().all(|set| !set.is_empty() && are_inputs(set))
            && self.heads.iter().all(head_fits)
            && spec.with_role(Role::Unknown).all(has_heads)
    }
}

impl HeadWiring {
    fn derive(spec: &Spec, id: usize, target: Option<usize>) -> Self {
        let variable = &spec.variables[id];
        let plate = plate(spec, id).filter(|_| row_size(variable).is_some());
        let found = dependencies(spec, id, target);
        let is_coupled = !variable.dims.is_empty()
            && (plate.is_none() || found.get(&id) == Some(&Access::Whole));
        let mut head = Self {
            variable: id,
            component: None,
            reads_trunk: false,
            inputs: Vec::new(),
            rows: Vec::new(),
            reads_neighbours: variable.reads.iter().any(|read| read.variable == id),
            reads_index: is_coupled || found.keys().any(|&other| spec.variables[other].positional),
            earlier: Vec::new(),
        };
        for (&other_id, &access) in &found {
            let other = &spec.variables[other_id];
            let shares_rows = plate.is_some() && other.dims.first() == plate.as_ref();
            let is_whole = access == Access::Whole || !shares_rows;
            if other.role != Role::Unknown {
                head.rows.extend(shares_rows.then_some(other_id));
                head.inputs.extend(is_whole.then_some(other_id));
                head.reads_trunk |= is_whole && (variable.indices == 0 || !other.dims.is_empty());
                continue;
            }
            let is_listed = other.fixed_size().is_some_and(|size| size <= MAX_WHOLE);
            let has_rows = row_size(other).is_some_and(|size| size <= MAX_LISTED);
            let is_shared_array = other.indices > 0 || other.width() > MAX_SPLIT;
            let views = if other_id < id {
                [
                    (View::All, is_whole && is_listed),
                    (View::Row, shares_rows && has_rows),
                    (View::Previous, false),
                    (View::Sum, is_whole && is_shared_array),
                ]
            } else if other_id == id {
                let has_row_mates = has_rows && row_size(other) > Some(1);
                [
                    (View::All, is_coupled && is_listed),
                    (View::Row, has_row_mates),
                    (View::Previous, is_coupled && is_shared_array && has_rows),
                    (View::Sum, is_coupled && is_shared_array),
                ]
            } else {
                continue;
            };
            let chosen = views.into_iter().filter(|&(_, is_chosen)| is_chosen);
            head.earlier.extend(chosen.map(|(view, _)| Earlier { variable: other_id, view }));
        }
        head
    }

    /// Each variable that it reads, with a label for how.
    #[cfg(feature = "cli")]
    pub fn reads(&self, spec: &Spec) -> Vec<(usize, String)> {
        let label = |id: usize, before: &str, after: &str| {
            (id, format!("{before}{}{after}", spec.variables[id].name))
        };
        let earlier = self.earlier.iter().map(|&Earlier { variable, view }| match view {
            View::All if variable == self.variable => label(variable, "earlier ", ""),
            View::All => label(variable, "", ""),
            View::Scores => label(variable, "scores of ", ""),
            View::Row => label(variable, "", "[i]"),
            View::Previous => label(variable, "", "[i-2..i]"),
            View::Sum => label(variable, "sum of ", ""),
        });
        let rows = self
            .rows
            .iter()
            .map(|&id| label(id, "", if self.reads_neighbours { "[i-1..i+4]" } else { "[i]" }));
        self.inputs.iter().map(|&id| label(id, "", "")).chain(rows).chain(earlier).collect()
    }

    fn for_component(&self, variable: &Variable, component: usize) -> Self {
        let mut head = Self { component: Some(component), ..self.clone() };
        if variable.indices == 0 {
            head.reads_index = false;
            head.earlier.retain(|earlier| component > 0 || earlier.variable != self.variable);
        }
        head
    }
}

/// How many numbers share one first index, if that is the same in every query.
pub fn row_size(variable: &Variable) -> Option<usize> {
    fixed_size(variable.dims.get(1..).unwrap_or_default())
}
