//! Format 2 is format 1 with one more key, for the events whose edges are solved for.
//!
//! An estimator with none is written in format 1, so that earlier releases can still open it. These types are frozen.

use serde::{Deserialize, Serialize};

use super::container::{damaged, pack, unpack};
use super::{Fingerprint, LoadError, format1};
use crate::model::Spec;
use crate::proposal::SolvedEdge;
use crate::train::Snapshot;

#[derive(Serialize)]
struct Manifest<T> {
    #[serde(flatten)]
    of_format_1: T,
    #[serde(flatten)]
    additions: Additions,
}

#[derive(Serialize, Deserialize)]
struct Additions {
    /// One for each target.
    solved_edges: Vec<Option<Edge>>,
}

#[derive(Serialize, Deserialize)]
struct Edge {
    variable: usize,
    index: usize,
    is_lower: bool,
    reach: u8,
}

pub(crate) fn encode(spec: &Spec, snapshot: &Snapshot, fingerprint: &Fingerprint) -> Vec<u8> {
    let (of_format_1, tensors) = format1::contents(spec, snapshot, fingerprint);
    let stored =
        |SolvedEdge { variable, index, is_lower, reach }| Edge { variable, index, is_lower, reach };
    let edges = snapshot.trained.targets.iter().map(|target| target.edge().map(stored));
    let solved_edges = Vec::from_iter(edges);
    if solved_edges.iter().all(Option::is_none) {
        return pack(1, &of_format_1, &tensors);
    }
    pack(2, &Manifest { of_format_1, additions: Additions { solved_edges } }, &tensors)
}

/// Reads a file of either format.
pub(crate) fn decode(spec: &Spec, bytes: &[u8]) -> Result<(Snapshot, Fingerprint), LoadError> {
    let file = unpack(bytes)?;
    let (mut snapshot, fingerprint) = format1::decode(spec, &file)?;
    if file.version < 2 {
        return Ok((snapshot, fingerprint));
    }
    let Additions { solved_edges } = serde_json::from_str(&file.manifest).map_err(damaged)?;
    if solved_edges.len() != spec.targets.len() {
        return Err(damaged("its solved edges do not match its targets"));
    }
    let targets = snapshot.trained.targets.iter_mut().zip(solved_edges);
    for (target, (target_aware, edge)) in targets.enumerate() {
        let live = |Edge { variable, index, is_lower, reach }| SolvedEdge {
            variable,
            index,
            is_lower,
            reach,
        };
        // A target that was edited since training may read other unknowns.
        let edge = edge.map(live).filter(|edge| edge.fits(spec, target));
        target_aware.parts.iter_mut().for_each(|(_, network)| network.edge = edge);
    }
    Ok((snapshot, fingerprint))
}
