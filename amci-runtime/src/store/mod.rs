//! Estimator files.
//!
//! A file is a safetensors archive. Its metadata key `amci` holds a JSON manifest, each layer has a
//! weight and a bias tensor, and the last tensor is the SHA-256 of every byte before it.

mod container;
mod fingerprint;
mod format1;
mod format2;

use std::io::Write;
use std::path::{Path, PathBuf};

use crate::file_error::{LoadError, SaveError};
pub(crate) use fingerprint::Fingerprint;
pub(crate) use format1::check_size;
pub(crate) use format2::{decode, encode};

/// Reads a file whole.
pub(crate) fn read(path: &Path) -> Result<Vec<u8>, LoadError> {
    std::fs::read(path).map_err(|source| LoadError::Io { path: path.to_owned(), source })
}

/// Whether `path` holds something, and its start is not that of an estimator.
#[cfg(feature = "cli")]
pub(crate) fn is_foreign(path: &Path) -> bool {
    use std::io::Read;

    let mut start = Vec::new();
    let read = std::fs::File::open(path).and_then(|file| file.take(4096).read_to_end(&mut start));
    read.is_ok_and(|bytes| bytes > 0)
        && matches!(container::unpack(&start), Err(LoadError::Foreign))
}

/// Where a write to `path` ends up, even if no file is there yet. Writing there keeps the links.
pub(crate) fn follow_links(path: &Path) -> std::io::Result<PathBuf> {
    /// As many as Linux follows.
    const MAX_LINKS: usize = 40;
    // A pipe's link has no path behind it.
    if path.exists() {
        return Ok(path.canonicalize().unwrap_or_else(|_| path.to_owned()));
    }
    let mut path = path.to_owned();
    for _ in 0..MAX_LINKS {
        let Ok(target) = std::fs::read_link(&path) else { return Ok(path) };
        path = path.parent().unwrap_or(Path::new("")).join(target);
    }
    Err(std::io::Error::other("its links lead in a circle"))
}

/// Replaces `path` in one step, so that a crash or a full disk leaves any old file as it was.
pub(crate) fn write_atomically(path: &Path, bytes: &[u8]) -> Result<(), SaveError> {
    let write = || {
        let path = follow_links(path)?;
        let existing = std::fs::metadata(&path).ok();
        // A device or a pipe cannot be replaced, and has no old contents to protect.
        if existing.as_ref().is_some_and(|existing| !existing.is_file()) {
            return std::fs::write(path, bytes);
        }
        let folder =
            path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
        // Opening it here gives it the usual permissions, not a temporary file's private ones.
        let mut file = tempfile::Builder::new()
            .prefix(".amci-")
            .make_in(folder, |name| std::fs::File::create_new(name))?;
        file.write_all(bytes)?;
        if let Some(existing) = existing {
            file.as_file().set_permissions(existing.permissions())?;
        }
        file.as_file().sync_all()?;
        file.persist(path).map(drop).map_err(|failure| failure.error)
    };
    write().map_err(|source| SaveError { path: path.to_owned(), source })
}
