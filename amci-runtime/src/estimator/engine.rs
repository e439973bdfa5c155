//! A trained model with its types erased, shared by [`Estimator`](super::Estimator) and the command line.

use std::path::Path;

use crate::estimate::Trained;
use crate::math::parallel;
use crate::model::Program;
use crate::store::{self, Fingerprint};
use crate::train::{self, Queries, Settings, Snapshot, confirm_edges};
use crate::{LoadError, TrainError};

#[derive(Clone)]
pub(crate) struct Engine {
    pub program: Program,
    pub(super) snapshot: Snapshot,
    fingerprint: Fingerprint,
    warnings: Vec<String>,
}

impl Engine {
    /// Runs on the current rayon pool. Resuming from a checkpoint that does not exist starts afresh.
    pub fn train(program: Program, settings: &Settings) -> Result<Self, TrainError> {
        let checkpoint = settings.checkpoint.as_deref();
        let resumed = checkpoint.filter(|path| settings.resume && path.exists());
        let start = resumed
            .map(|path| store::decode(&program.spec, &store::read(path)?))
            .transpose()?
            .map(|(snapshot, _)| snapshot);
        if start.as_ref().is_some_and(|start| start.history.rows > 0 && settings.rows.is_empty()) {
            return Err(TrainError::BadSetting("the checkpoint was trained on rows of data, so resuming needs them again (`--on DATA`)".to_owned()));
        }
        let fingerprint = Fingerprint::new(&program, &settings.rows);
        store::check_size(&fingerprint).map_err(TrainError::BadModel)?;
        let mut save = |snapshot: &Snapshot| {
            let Some(path) = checkpoint else { return Ok(()) };
            let bytes = store::encode(&program.spec, snapshot, &fingerprint);
            Ok(store::write_atomically(path, &bytes)?)
        };
        // Running inside the pool spares every step a hand-over between threads.
        let (snapshot, warnings) =
            parallel::in_pool(|| train::train(&program, settings, start, &mut save))?;
        save(&snapshot)?;
        Ok(Self { program, snapshot, fingerprint, warnings })
    }

    pub fn load(program: Program, path: &Path) -> Result<Self, LoadError> {
        Self::from_bytes(program, &store::read(path)?)
    }

    pub fn from_bytes(program: Program, bytes: &[u8]) -> Result<Self, LoadError> {
        let (mut snapshot, fingerprint) = store::decode(&program.spec, bytes)?;
        let mut warnings = Vec::new();
        if !fingerprint.matches(&program) {
            let warning = "the model's numbers have changed since training: answers follow the current model, but retrain for full precision";
            warnings.push(warning.to_owned());
            // An edited event may have more than one edge.
            confirm_edges(&Queries::simulated(&program), &mut snapshot.trained);
        }
        if snapshot.history.fraction < 1.0 {
            warnings.push(format!(
                "this estimator's training stopped at {:.0}%: resume it for full precision",
                100.0 * snapshot.history.fraction
            ));
        }
        Ok(Self { program, snapshot, fingerprint, warnings })
    }

    pub fn to_bytes(&self) -> Vec<u8> {
        store::encode(&self.program.spec, &self.snapshot, &self.fingerprint)
    }

    /// What the user should hear about how it was trained or loaded.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    pub fn trained(&self) -> &Trained {
        &self.snapshot.trained
    }
}
