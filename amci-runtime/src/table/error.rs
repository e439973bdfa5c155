//! What stops a whole table from being read. A bad row is no error: it is answered as `invalid`.

use std::io;

#[derive(Debug, thiserror::Error)]
pub(crate) enum ReadError {
    #[error(transparent)]
    Io(#[from] io::Error),
    #[error("it is {0}; save it as CSV or JSON Lines")]
    NotText(&'static str),
    #[error("{0}")]
    Packed(String),
    #[error("`{flag}` does not fit `{name}`: {problem}")]
    BadOption { flag: &'static str, name: String, problem: String },
    #[error("it is empty")]
    Empty,
    #[error("line {line}: {problem}")]
    Unreadable { line: u64, problem: String },
    #[error("{summary}\n  expected: {expected}\n  found:    {found}{hints}")]
    MissingColumns { summary: String, expected: String, found: String, hints: String },
    #[error("columns {} (`{}`) and {} (`{}`) both hold `{name}`", .first.0, .first.1, .second.0, .second.1)]
    DuplicateColumn { name: String, first: (usize, String), second: (usize, String) },
    #[error("the columns give `{name}` length {found}, but the model needs length {needed}")]
    WrongLength { name: &'static str, found: usize, needed: usize },
    #[error("column `{column}` does not fit the model, which expects {expected}")]
    WrongIndices { column: String, expected: String },
    #[error("column `{0}` lies past the limit of {limit} values in one array", limit = super::MAX_VALUES)]
    ArrayTooLong(String),
}
