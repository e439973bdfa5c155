//! The density of one unknown given the earlier ones. Each family of them has a file or a folder.

mod categorical;
mod change_point;
mod continuous;
mod family;
mod step;

pub(super) use categorical::{are_labels, draw_untrained_categories, relabel_counts};
pub(crate) use change_point::{ChangePoint, Column, RowPosition, Thresholds};
pub(super) use continuous::{draw_untrained_numbers, skew_penalty, unseen_defensive_share};
pub(crate) use family::Family;
pub(super) use step::{State, Step};

use crate::net::{Graph, Node};

/// One unknown's density for a batch of queries.
pub(super) trait Conditional: Send + Sync {
    /// Draws or scores the number that the lanes of `step` ask for, from the `inputs` and `outputs` of
    /// its head. It adds to their log densities, and leaves the number's features for later heads.
    fn draw(
        &self,
        step: &Step<'_>,
        state: &mut State,
        graph: &mut Graph,
        inputs: &Node,
        outputs: Node,
    );
}
