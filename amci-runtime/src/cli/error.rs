//! What stops a command.

use std::io;

use crate::table::ReadError;
use crate::{LoadError, TrainError};

#[derive(Debug, thiserror::Error)]
pub(super) enum Error {
    #[error("cannot read {name}: {cause}")]
    Read { name: String, cause: ReadError },
    #[error("no input: name a file, or pipe a table in (`-` reads what you type)")]
    NoInput,
    #[error("{name} has no row that can be used")]
    NoRows { name: String },
    #[error("cannot write {name}: {cause}")]
    Write { name: String, cause: io::Error },
    #[error("`{flag} {path}` would overwrite {what}; choose another file")]
    Overwrite { flag: &'static str, path: String, what: &'static str },
    #[error("the model has no target `{name}`; it has {known}{hint}")]
    UnknownTarget { name: String, known: String, hint: String },
    #[error("this needs one answer; choose it with `--target`, from {known}")]
    SeveralTargets { known: String },
    #[error("`{flag}` applies only with `--on`")]
    NeedsTable { flag: &'static str },
    #[error("{0}")]
    Conflict(String),
    #[error("cannot simulate: {0}")]
    Simulate(String),
    #[error("cannot start the threads: {0}")]
    Threads(rayon::ThreadPoolBuildError),
    #[error(transparent)]
    Train(#[from] TrainError),
    #[error("cannot use {name}: {cause}")]
    Estimator { name: String, cause: LoadError },
    #[error(transparent)]
    Unreadable(LoadError),
    #[error(
        "the model has an input with no distribution, so give rows to check it on: `--on DATA`"
    )]
    NothingToCheck,
}

impl Error {
    /// Names the estimator, unless the cause does.
    pub fn estimator(name: impl ToString, cause: LoadError) -> Self {
        match cause {
            LoadError::Io { .. } => Self::Unreadable(cause),
            _ => Self::Estimator { name: name.to_string(), cause },
        }
    }

    /// What is at fault, for a client of `serve`.
    pub fn kind(&self) -> &'static str {
        match self {
            Self::Read { cause: ReadError::BadOption { .. }, .. } => "usage",
            Self::Read { .. } | Self::NoRows { .. } => "data",
            Self::Write { .. } | Self::Overwrite { .. } | Self::Threads(_) => "system",
            Self::Estimator { .. } | Self::Unreadable(_) => "estimator",
            Self::Train(_) | Self::Simulate(_) => "model",
            _ => "usage",
        }
    }

    /// Whether the program that reads our output has stopped, as `head` does.
    pub fn is_closed_pipe(&self) -> bool {
        matches!(self, Self::Write { cause, .. } if cause.kind() == io::ErrorKind::BrokenPipe)
    }
}
