//! The builder for training.

use std::marker::PhantomData;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use super::{Engine, Estimator};
use crate::train::Settings;
use crate::{Model, Progress, TrainError};

/// Settings for training the model `M`, from [`Estimator::training`]. None is required.
///
/// By default training ends once more would not pay, and within a minute. It runs on the current [rayon](https://docs.rs/rayon)
/// pool, which has a thread for each core unless `RAYON_NUM_THREADS` says otherwise.
#[must_use = "nothing is trained until `run` is called"]
pub struct Training<M> {
    settings: Settings,
    model: PhantomData<fn() -> M>,
}

impl<M: Model> Training<M> {
    pub(super) fn new() -> Self {
        Self { settings: Settings::default(), model: PhantomData }
    }

    /// Seeds the training. The default is 0.
    pub fn seed(mut self, seed: u64) -> Self {
        self.settings.seed = seed;
        self
    }

    /// Trains for about this long.
    pub fn seconds(mut self, seconds: f64) -> Self {
        self.settings.seconds = Some(seconds);
        self
    }

    /// Trains for this many steps of 1,024 draws, shared among all proposals. With the same seed, the
    /// result is then the same at any number of threads.
    pub fn steps(mut self, steps: u64) -> Self {
        self.settings.steps = Some(steps);
        self
    }

    /// Trains for these data sets, rather than for simulated ones. This suits vague priors, models
    /// with a `factor`, and a single data set. The targets' parameters are still drawn.
    pub fn on<'a>(mut self, data: impl IntoIterator<Item = &'a M>) -> Self {
        self.settings.rows.extend(data.into_iter().map(M::record));
        self
    }

    /// Calls `listener` about ten times a second. Without one, training prints nothing.
    pub fn progress(mut self, listener: impl Fn(&Progress) + Send + Sync + 'static) -> Self {
        self.settings.progress = Some(Arc::new(listener));
        self
    }

    /// Ends training early, with a usable estimator, once `flag` is set.
    pub fn stop_when(mut self, flag: Arc<AtomicBool>) -> Self {
        self.settings.stop = Some(flag);
        self
    }

    /// Saves a usable estimator at `path` every few seconds, and at the end.
    pub fn checkpoint(mut self, path: impl Into<PathBuf>) -> Self {
        self.settings.checkpoint = Some(path.into());
        self
    }

    /// Like [`checkpoint`](Self::checkpoint), and first goes on from that file if it exists. An
    /// unfinished run gets what is left of the budget. A finished one is trained again from its weights.
    pub fn resume(mut self, path: impl Into<PathBuf>) -> Self {
        self.settings.resume = true;
        self.checkpoint(path)
    }

    /// Trains.
    pub fn run(self) -> Result<Estimator<M>, TrainError> {
        Engine::train(M::program(), &self.settings).map(Estimator::new)
    }
}

impl<M> std::fmt::Debug for Training<M> {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let Settings { seed, seconds, steps, .. } = &self.settings;
        formatter
            .debug_struct("Training")
            .field("seed", seed)
            .field("seconds", seconds)
            .field("steps", steps)
            .finish_non_exhaustive()
    }
}
