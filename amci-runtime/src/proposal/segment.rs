//! The uniform points that drive a proposal.

use super::Overdispersion;
use crate::math::PointSet;

/// Consecutive points of one set, for consecutive lanes.
#[derive(Clone, Copy)]
pub(crate) struct Segment {
    pub points: PointSet,
    pub first: usize,
    pub count: usize,
    pub overdispersion: Overdispersion,
    /// How far every coordinate is moved round the unit interval.
    pub rotation: f64,
    /// Whether all its lanes get the same category for each scalar unknown, picked with no regard to
    /// the proposal.
    pub is_pinned: bool,
}

impl Segment {
    /// The first `count` points of a set.
    pub fn new(points: PointSet, count: usize, overdispersion: Overdispersion) -> Self {
        Self { points, first: 0, count, overdispersion, rotation: 0.0, is_pinned: false }
    }

    /// One coordinate of its points.
    pub fn fill(&self, dimension: usize, uniforms: &mut [f64]) {
        self.points.fill(dimension, self.first, uniforms);
        for uniform in uniforms {
            let moved = *uniform + self.rotation;
            *uniform = if moved < 1.0 { moved } else { (moved - 1.0).max(f64::EPSILON) };
        }
    }
}
