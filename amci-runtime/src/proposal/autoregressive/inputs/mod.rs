//! What a network reads: which variables each part of it sees, and how their numbers become features.

mod dependence;
mod features;
mod history;
mod scaling;
mod training_range;
mod wiring;

pub(super) use features::{
    BOUND_FEATURES, Input, PRIOR_FEATURES, index_features, index_size, site_features,
};
pub(super) use history::History;
pub(super) use scaling::feature;
pub(crate) use scaling::{Scale, Scaling, Slot, Standard};
pub(super) use wiring::row_size;
pub(crate) use wiring::{Earlier, HEAD_WIDTH, HeadWiring, View, Wiring};
