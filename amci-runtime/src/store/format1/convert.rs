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

fn aim_of<Old: Into<New>, New>(aim: Option<(usize, Old)>) -> Option<(usize, New)> {
    aim.map(|(target, part)| (target, part.into()))
}

/// Converts both ways between two structs. A field is `live`, or `live: stored` if the file names it
/// otherwise, and then `= function` if its type differs too.
macro_rules! mirror_struct {
    ($live:ident = $stored:ident {
        $($field:ident $(: $name:tt)? $(= $convert:path)?),* $(,)?
    }) => {
        impl From<$live> for schema::$stored {
            fn from($live { $($field),* }: $live) -> Self {
                $($(let $field = $convert($field);)?)*
                Self { $($($name:)? $field),* }
            }
        }

        impl From<schema::$stored> for $live {
            fn from(schema::$stored { $($($name:)? $field),* }: schema::$stored) -> Self {
                $($(let $field = $convert($field);)?)*
                Self { $($field),* }
            }
        }
    };
}

/// The same for two enums with the same variants.
macro_rules! mirror_enum {
    ($name:ident { $($variants:tt)* }) => {
        mirror_enum!($name => schema::$name { $($variants)* });
        mirror_enum!(schema::$name => $name { $($variants)* });
    };
    ($from:ty => $to:ty { $($variant:ident $(($field:ident))?),* }) => {
        impl From<$from> for $to {
            fn from(value: $from) -> Self {
                type Source = $from;
                match value {
                    $(Source::$variant $(($field))? => Self::$variant $(($field.into()))?),*
                }
            }
        }
    };
}

mirror_enum!(Role => schema::Role { Given, Unknown, Observed, Parameter });
mirror_enum!(Kind => schema::Kind { Real, Count, Bool });
mirror_enum!(View { All, Scores, Row, Previous, Sum });
mirror_enum!(Part { Positive, Negative, Whole });
mirror_enum!(RowPosition { Index, Share, Input(column) });

mirror_struct!(Probe = Probe { target, variables, results });
mirror_struct!(Slot = Slot { linear = Into::into, knee = Into::into, logarithmic = Into::into, range });
mirror_struct!(Standard = Standard { centre, spread });
mirror_struct!(Column = Column { input: 0, offset: 1 });
mirror_struct!(Thresholds = Ruler { position = Into::into, origin, step });
mirror_struct!(Wiring = Wiring {
    target, trunk_width, head_width, trunk, sets, reads_scores, heads = each
});
mirror_struct!(HeadWiring = HeadWiring {
    variable, component, reads_trunk, inputs, rows, reads_neighbours, reads_index, earlier = each
});
mirror_struct!(Earlier = Earlier { variable, view = Into::into });
mirror_struct!(
    Plan = Plan {
        posterior_only,
        target_aware_overdispersion: aimed_widening,
        posterior_overdispersion: posterior_widening,
    }
);
mirror_struct!(History = History { jobs = each, fraction, steps, rows, curve = each });
mirror_struct!(Job = Job { aim = aim_of, start, end });
mirror_struct!(CurvePoint = CurvePoint { step, stage, relative_ess: quality });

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
