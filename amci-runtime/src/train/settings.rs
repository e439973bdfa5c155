//! What a caller may choose about training, and what it hears back.

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use super::TrainError;
use super::rounds::{Round, Workload};
use crate::model::Record;

pub(crate) type Listener = Arc<dyn Fn(&Progress) + Send + Sync>;

#[derive(Clone, Default)]
pub(crate) struct Settings {
    pub seed: u64,
    /// With both limits, training ends at whichever comes first. With neither, once more would not pay.
    pub seconds: Option<f64>,
    pub steps: Option<u64>,
    /// What it must then pay on, and the limits of the round at hand.
    pub workload: Workload,
    pub round: Option<Round>,
    /// The queries to train for, in place of simulated ones. Parameters they lack are drawn.
    pub rows: Vec<Record>,
    pub progress: Option<Listener>,
    /// Once set, training ends early with a usable result.
    pub stop: Option<Arc<AtomicBool>>,
    /// Where to keep a usable estimator file while training runs.
    pub checkpoint: Option<PathBuf>,
    /// Whether to go on from that file.
    pub resume: bool,
}

/// How training is going.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Progress {
    /// The share of the work that is done, from 0 to 1. With no budget, training may end well short of 1.
    pub fraction: f64,
    /// An estimate of the time still needed. With no budget, another round may follow it.
    pub seconds_left: f64,
    /// What is being done, in a few words.
    pub stage: String,
    /// The efficiency of the proposal in training: its effective draws for each real one, from 0
    /// to 1. `None` while it is not measured.
    pub quality: Option<f64>,
}

impl Settings {
    pub(super) fn check(&self) -> Result<(), TrainError> {
        match (self.seconds, self.steps) {
            (Some(seconds), _) if !(seconds > 0.0 && seconds.is_finite()) => {
                Err(TrainError::BadSetting(format!(
                    "`seconds` is {seconds}, but must be positive and finite"
                )))
            }
            (_, Some(0)) => {
                Err(TrainError::BadSetting("`steps` is 0, but must be at least 1".to_owned()))
            }
            _ => Ok(()),
        }
    }

    /// One limit alone is a budget to spend in full.
    pub(super) fn budget_is_ceiling(&self) -> bool {
        self.seconds.is_none() == self.steps.is_none()
    }

    pub(super) fn is_stopped(&self) -> bool {
        self.stop.as_ref().is_some_and(|stop| stop.load(Ordering::Relaxed))
    }
}
