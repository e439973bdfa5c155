//! One proposal's draws, as those of another that is built on it.

use super::{BlindSpots, Drawn, Rounded};
use crate::model::Lane;

pub(crate) struct Reweighted<'a> {
    pub draws: &'a dyn Drawn,
    pub log_weights: Vec<f64>,
    pub controls: Option<(f64, Vec<f64>)>,
}

impl Drawn for Reweighted<'_> {
    fn lanes(&self) -> &[Lane] {
        self.draws.lanes()
    }

    fn log_weights(&self) -> Vec<f64> {
        self.log_weights.clone()
    }

    fn controls(&self) -> Option<(f64, &[f64])> {
        self.controls.as_ref().map(|(log_unit, controls)| (*log_unit, &controls[..]))
    }

    fn log_overdispersion(&self, lane: usize) -> f64 {
        self.draws.log_overdispersion(lane)
    }

    fn blind_spots(&self) -> BlindSpots {
        self.draws.blind_spots()
    }

    fn rounded(&self) -> &[Rounded] {
        self.draws.rounded()
    }

    fn number(&self, lane: usize, variable: usize, index: usize) -> Option<f64> {
        self.draws.number(lane, variable, index)
    }
}
