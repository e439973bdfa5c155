//! The manifest of format 1, as JSON spells it.
//!
//! These types are frozen: their names, order and defaults are in users' files. They use nothing from
//! the rest of the crate, so no change there can reach them. A field means what its namesake in
//! [`convert`](super::convert) does.

use serde::{Deserialize, Serialize};

#[derive(Serialize, Deserialize)]
pub(super) struct Manifest {
    pub written_by: String,
    pub model: String,
    pub signature: Signature,
    pub fingerprint: Vec<Probe>,
    pub scaling: Vec<Scale>,
    pub posterior: Wiring,
    pub targets: Vec<Target>,
    pub least_samples: usize,
    pub history: History,
}

/// What must be the same for the networks to apply at all.
#[derive(PartialEq, Serialize, Deserialize)]
pub(super) struct Signature {
    pub variables: Vec<VariableSignature>,
    pub targets: Vec<TargetSignature>,
}

#[derive(PartialEq, Serialize, Deserialize)]
pub(super) struct VariableSignature {
    pub name: String,
    pub role: Role,
    pub kind: Kind,
    /// `None` is a length that varies.
    pub shape: Vec<Option<usize>>,
    pub indices: usize,
}

#[derive(PartialEq, Serialize, Deserialize)]
pub(super) struct TargetSignature {
    pub name: String,
    pub parameters: Vec<String>,
    pub len: Option<usize>,
}

#[derive(Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Role {
    Given,
    Unknown,
    Observed,
    Parameter,
}

#[derive(Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Kind {
    Real,
    Count,
    Bool,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Probe {
    pub target: usize,
    pub variables: Vec<(Vec<usize>, Vec<Option<f64>>)>,
    pub results: Vec<Option<f64>>,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Scale {
    pub slots: Vec<Slot>,
    pub compressed: bool,
    pub gaps: bool,
    pub categories: usize,
    pub split: Option<Split>,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Slot {
    pub linear: Standard,
    pub knee: Standard,
    pub logarithmic: Standard,
    pub range: [f64; 2],
}

#[derive(Serialize, Deserialize)]
pub(super) struct Standard {
    pub centre: f64,
    pub spread: f64,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Split {
    pub first_value: usize,
    pub first_row: usize,
    pub most_rows: usize,
    pub columns: Vec<Column>,
    #[serde(default)]
    pub ruler: Option<Ruler>,
    #[serde(default)]
    pub follows: Vec<usize>,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Column(pub usize, pub usize);

#[derive(Serialize, Deserialize)]
pub(super) struct Ruler {
    pub position: RowPosition,
    pub origin: f64,
    pub step: f64,
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum RowPosition {
    Index,
    Share,
    Input(Column),
}

#[derive(Serialize, Deserialize)]
pub(super) struct Wiring {
    pub target: Option<usize>,
    pub trunk_width: usize,
    pub head_width: usize,
    pub trunk: Vec<usize>,
    pub sets: Vec<Vec<usize>>,
    #[serde(default)]
    pub reads_scores: bool,
    pub heads: Vec<HeadWiring>,
}

#[derive(Serialize, Deserialize)]
pub(super) struct HeadWiring {
    pub variable: usize,
    pub component: Option<usize>,
    pub reads_trunk: bool,
    pub inputs: Vec<usize>,
    pub rows: Vec<usize>,
    pub reads_neighbours: bool,
    pub reads_index: bool,
    pub earlier: Vec<Earlier>,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Earlier {
    pub variable: usize,
    pub view: View,
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum View {
    All,
    Scores,
    Row,
    Previous,
    Sum,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Target {
    pub parts: Vec<(Part, Wiring)>,
    pub sobol: Plan,
    pub iid: Plan,
    #[serde(default)]
    pub misses_mass: bool,
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Part {
    Positive,
    Negative,
    Whole,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Plan {
    pub posterior_only: Vec<usize>,
    pub aimed_widening: f64,
    pub posterior_widening: f64,
}

#[derive(Serialize, Deserialize)]
pub(super) struct History {
    pub jobs: Vec<Job>,
    pub fraction: f64,
    pub steps: u64,
    pub rows: usize,
    pub curve: Vec<CurvePoint>,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Job {
    pub aim: Option<(usize, Part)>,
    pub start: f64,
    pub end: f64,
}

#[derive(Serialize, Deserialize)]
pub(super) struct CurvePoint {
    pub step: u64,
    pub stage: String,
    pub quality: f64,
}
