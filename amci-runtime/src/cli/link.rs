//! What `serve` says to its client, on standard output.
//!
//! Each message is a line of JSON behind the byte 0x1e, which sets it apart from anything that a model prints.
//! One with a `bytes` field is followed by that many bytes.

use std::io::{self, Write};
use std::sync::atomic::{AtomicBool, Ordering};

use serde_json::Value;

static IS_OPEN: AtomicBool = AtomicBool::new(false);

/// From now on, results, warnings and progress go to the client.
pub(super) fn open() {
    IS_OPEN.store(true, Ordering::Relaxed);
}

pub(super) fn is_open() -> bool {
    IS_OPEN.load(Ordering::Relaxed)
}

/// A client that has gone is noticed when its requests end.
pub(super) fn send(message: &Value, bytes: &[u8]) {
    let mut out = io::stdout().lock();
    let _ = out
        .write_all(format!("\x1e{message}\n").as_bytes())
        .and_then(|()| out.write_all(bytes))
        .and_then(|()| out.flush());
}
