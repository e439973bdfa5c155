//! Why an estimator could not be read or written.

use std::io;
use std::path::PathBuf;

/// Why an estimator could not be loaded.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum LoadError {
    /// The file could not be read.
    #[error("cannot read `{}`: {source}", path.display())]
    #[non_exhaustive]
    Io {
        /// The file.
        path: PathBuf,
        /// What the system said.
        source: io::Error,
    },
    /// The bytes are something else altogether.
    #[error("it is not an estimator file")]
    Foreign,
    /// The file ends early.
    #[error("the estimator file is cut short (truncated)")]
    Truncated,
    /// The file was altered after it was written.
    #[error("the estimator file is damaged: {0}")]
    Damaged(String),
    /// The file comes from a later release.
    #[error(
        "the estimator file has the newer format version {found}, and this release reads up to {supported}: update amci"
    )]
    #[non_exhaustive]
    Newer {
        /// The file's format version.
        found: u64,
        /// The newest that this release reads.
        supported: u64,
    },
    /// The file was trained for a model with other variables or targets.
    #[error("the estimator was trained for a different model: {0}")]
    OtherModel(String),
}

/// An estimator file could not be written. Any file that was there is unchanged.
#[derive(Debug, thiserror::Error)]
#[error("cannot write `{}`: {source}", path.display())]
#[non_exhaustive]
pub struct SaveError {
    /// The file.
    pub path: PathBuf,
    /// What the system said.
    pub source: io::Error,
}
