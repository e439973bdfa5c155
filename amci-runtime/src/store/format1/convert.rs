//! Conversions between the live types and those of format 1.
//!
//! Each takes its source apart whole, so a change to a live type stops the build here, where it can be
//! given a meaning for old files.

use super::schema;
use crate::estimate::{Part, Plan};
use crate::model::{Kind, Role};
use crate::proposal::parts::{
    ChangePoint, Column, Earlier, Family, HeadWiring, RowPosition, Scale, Scaling, Slot, Standard,
    Thresholds, View,
};
use crate::proposal::{Profile, Wiring};
use crate::store::fingerprint::Probe;
use crate::train::{CurvePoint, History, Job};

pub(super) fn each<Old: Into<New>, New>(items: Vec<Old>) -> Vec<New> {
    items.into_iter().map(Into::into).collect()
}

impl From<Role> for schema::Role {
    fn from(role: Role) -> Self {
        match role {
            Role::Given => Self::Given,
            Role::Unknown => Self::Unknown,
            Role::Observed => Self::Observed,
            Role::Parameter => Self::Parameter,
        }
    }
}

impl From<Kind> for schema::Kind {
    fn from(kind: Kind) -> Self {
        match kind {
            Kind::Real => Self::Real,
            Kind::Count => Self::Count,
            Kind::Bool => Self::Bool,
        }
    }
}

impl From<Probe> for schema::Probe {
    fn from(probe: Probe) -> Self {
        let Probe { target, variables, results } = probe;
        Self { target, variables, results }
    }
}

impl From<schema::Probe> for Probe {
    fn from(probe: schema::Probe) -> Self {
        let schema::Probe { target, variables, results } = probe;
        Self { target, variables, results }
    }
}

/// The file keeps each variable's family with its scale.
pub(super) fn scales_of(Profile { scaling, families }: &Profile) -> Vec<schema::Scale> {
    let stored = |(scale, family): (&Scale, &Family)| {
        let Scale { slots, compressed, gaps, is_summarised: _ } = scale.clone();
        let (categories, split) = match family.clone() {
            Family::Continuous => (0, None),
            Family::Categorical(categories) => (categories, None),
            Family::ChangePoint(change_point) => {
                (change_point.categories, Some(change_point.into()))
            }
        };
        schema::Scale { slots: each(slots), compressed, gaps, categories, split }
    };
    scaling.0.iter().zip(families).map(stored).collect()
}

pub(super) fn profile_of(scales: Vec<schema::Scale>) -> Profile {
    let live = |schema::Scale { slots, compressed, gaps, categories, split }| {
        let family = match (split, categories) {
            (Some(split), _) => Family::ChangePoint(change_point_of(split, categories)),
            (None, 0) => Family::Continuous,
            (None, _) => Family::Categorical(categories),
        };
        (Scale { slots: each(slots), compressed, gaps, is_summarised: false }, family)
    };
    let (scales, families) = scales.into_iter().map(live).unzip();
    Profile::new(Scaling(scales), families)
}

impl From<Slot> for schema::Slot {
    fn from(slot: Slot) -> Self {
        let Slot { linear, knee, logarithmic, range } = slot;
        Self { linear: linear.into(), knee: knee.into(), logarithmic: logarithmic.into(), range }
    }
}

impl From<schema::Slot> for Slot {
    fn from(slot: schema::Slot) -> Self {
        let schema::Slot { linear, knee, logarithmic, range } = slot;
        Self { linear: linear.into(), knee: knee.into(), logarithmic: logarithmic.into(), range }
    }
}

impl From<Standard> for schema::Standard {
    fn from(standard: Standard) -> Self {
        let Standard { centre, spread } = standard;
        Self { centre, spread }
    }
}

impl From<schema::Standard> for Standard {
    fn from(standard: schema::Standard) -> Self {
        let schema::Standard { centre, spread } = standard;
        Self { centre, spread }
    }
}

impl From<ChangePoint> for schema::Split {
    fn from(change_point: ChangePoint) -> Self {
        let ChangePoint {
            categories: _,
            first_value,
            first_row,
            most_rows,
            columns,
            thresholds,
            follows,
        } = change_point;
        let (columns, ruler) = (each(columns), thresholds.map(Into::into));
        Self { first_value, first_row, most_rows, columns, ruler, follows }
    }
}

fn change_point_of(split: schema::Split, categories: usize) -> ChangePoint {
    let schema::Split { first_value, first_row, most_rows, columns, ruler, follows } = split;
    let (columns, thresholds) = (each(columns), ruler.map(Into::into));
    ChangePoint { categories, first_value, first_row, most_rows, columns, thresholds, follows }
}

impl From<Column> for schema::Column {
    fn from(Column(input, position): Column) -> Self {
        Self(input, position)
    }
}

impl From<schema::Column> for Column {
    fn from(schema::Column(input, position): schema::Column) -> Self {
        Self(input, position)
    }
}

impl From<Thresholds> for schema::Ruler {
    fn from(ruler: Thresholds) -> Self {
        let Thresholds { position, origin, step } = ruler;
        Self { position: position.into(), origin, step }
    }
}

impl From<schema::Ruler> for Thresholds {
    fn from(ruler: schema::Ruler) -> Self {
        let schema::Ruler { position, origin, step } = ruler;
        Self { position: position.into(), origin, step }
    }
}

impl From<RowPosition> for schema::RowPosition {
    fn from(position: RowPosition) -> Self {
        match position {
            RowPosition::Index => Self::Index,
            RowPosition::Share => Self::Share,
            RowPosition::Input(column) => Self::Input(column.into()),
        }
    }
}

impl From<schema::RowPosition> for RowPosition {
    fn from(position: schema::RowPosition) -> Self {
        match position {
            schema::RowPosition::Index => Self::Index,
            schema::RowPosition::Share => Self::Share,
            schema::RowPosition::Input(column) => Self::Input(column.into()),
        }
    }
}

impl From<Wiring> for schema::Wiring {
    fn from(wiring: Wiring) -> Self {
        let Wiring { target, trunk_width, head_width, trunk, sets, reads_scores, heads } = wiring;
        Self { target, trunk_width, head_width, trunk, sets, reads_scores, heads: each(heads) }
    }
}

impl From<schema::Wiring> for Wiring {
    fn from(wiring: schema::Wiring) -> Self {
        let schema::Wiring { target, trunk_width, head_width, trunk, sets, reads_scores, heads } =
            wiring;
        Self { target, trunk_width, head_width, trunk, sets, reads_scores, heads: each(heads) }
    }
}

impl From<HeadWiring> for schema::HeadWiring {
    fn from(head: HeadWiring) -> Self {
        let HeadWiring {
            variable,
            component,
            reads_trunk,
            inputs,
            rows,
            reads_neighbours,
            reads_index,
            earlier,
        } = head;
        Self {
            variable,
            component,
            reads_trunk,
            inputs,
            rows,
            reads_neighbours,
            reads_index,
            earlier: each(earlier),
        }
    }
}

impl From<schema::HeadWiring> for HeadWiring {
    fn from(head: schema::HeadWiring) -> Self {
        let schema::HeadWiring {
            variable,
            component,
            reads_trunk,
            inputs,
            rows,
            reads_neighbours,
            reads_index,
            earlier,
        } = head;
        Self {
            variable,
            component,
            reads_trunk,
            inputs,
            rows,
            reads_neighbours,
            reads_index,
            earlier: each(earlier),
        }
    }
}

impl From<Earlier> for schema::Earlier {
    fn from(earlier: Earlier) -> Self {
        let Earlier { variable, view } = earlier;
        Self { variable, view: view.into() }
    }
}

impl From<schema::Earlier> for Earlier {
    fn from(earlier: schema::Earlier) -> Self {
        let schema::Earlier { variable, view } = earlier;
        Self { variable, view: view.into() }
    }
}

impl From<View> for schema::View {
    fn from(view: View) -> Self {
        match view {
            View::All => Self::All,
            View::Scores => Self::Scores,
            View::Row => Self::Row,
            View::Previous => Self::Previous,
            View::Sum => Self::Sum,
        }
    }
}

impl From<schema::View> for View {
    fn from(view: schema::View) -> Self {
        match view {
            schema::View::All => Self::All,
            schema::View::Scores => Self::Scores,
            schema::View::Row => Self::Row,
            schema::View::Previous => Self::Previous,
            schema::View::Sum => Self::Sum,
        }
    }
}

impl From<Part> for schema::Part {
    fn from(part: Part) -> Self {
        match part {
            Part::Positive => Self::Positive,
            Part::Negative => Self::Negative,
            Part::Whole => Self::Whole,
        }
    }
}

impl From<schema::Part> for Part {
    fn from(part: schema::Part) -> Self {
        match part {
            schema::Part::Positive => Self::Positive,
            schema::Part::Negative => Self::Negative,
            schema::Part::Whole => Self::Whole,
        }
    }
}

impl From<Plan> for schema::Plan {
    fn from(plan: Plan) -> Self {
        let Plan { posterior_only, target_aware_overdispersion, posterior_overdispersion } = plan;
        Self {
            posterior_only,
            aimed_widening: target_aware_overdispersion,
            posterior_widening: posterior_overdispersion,
        }
    }
}

impl From<schema::Plan> for Plan {
    fn from(plan: schema::Plan) -> Self {
        let schema::Plan { posterior_only, aimed_widening, posterior_widening } = plan;
        Self {
            posterior_only,
            target_aware_overdispersion: aimed_widening,
            posterior_overdispersion: posterior_widening,
        }
    }
}

impl From<History> for schema::History {
    fn from(history: History) -> Self {
        let History { jobs, fraction, steps, rows, curve } = history;
        Self { jobs: each(jobs), fraction, steps, rows, curve: each(curve) }
    }
}

impl From<schema::History> for History {
    fn from(history: schema::History) -> Self {
        let schema::History { jobs, fraction, steps, rows, curve } = history;
        Self { jobs: each(jobs), fraction, steps, rows, curve: each(curve) }
    }
}

impl From<Job> for schema::Job {
    fn from(job: Job) -> Self {
        let Job { aim, start, end } = job;
        Self { aim: aim.map(|(target, part)| (target, part.into())), start, end }
    }
}

impl From<schema::Job> for Job {
    fn from(job: schema::Job) -> Self {
        let schema::Job { aim, start, end } = job;
        Self { aim: aim.map(|(target, part)| (target, part.into())), start, end }
    }
}

impl From<CurvePoint> for schema::CurvePoint {
    fn from(point: CurvePoint) -> Self {
        let CurvePoint { step, stage, relative_ess: quality } = point;
        Self { step, stage, quality }
    }
}

impl From<schema::CurvePoint> for CurvePoint {
    fn from(point: schema::CurvePoint) -> Self {
        let schema::CurvePoint { step, stage, quality } = point;
        Self { step, stage, relative_ess: quality }
    }
}
