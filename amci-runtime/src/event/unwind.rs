//! Catches panics in the user's code.

use std::cell::Cell;
use std::panic::{self, AssertUnwindSafe};
use std::sync::Once;

thread_local! {
    static CATCHING: Cell<bool> = const { Cell::new(false) };
    static PANIC_PLACE: Cell<Option<String>> = const { Cell::new(None) };
}

/// Runs `code`. If it panics, the message is returned and not printed.
#[inline]
pub(crate) fn catch_quietly<T>(code: impl FnOnce() -> T) -> Result<T, String> {
    static QUIET_HOOK: Once = Once::new();
    QUIET_HOOK.call_once(install_quiet_hook);
    let outer = CATCHING.replace(true);
    let outcome = panic::catch_unwind(AssertUnwindSafe(code));
    CATCHING.set(outer);
    outcome.map_err(|payload| {
        let message = (payload.downcast_ref::<&str>().map(|text| (*text).to_owned()))
            .or_else(|| payload.downcast_ref::<String>().cloned());
        let message = message.unwrap_or_else(|| "no message".to_owned());
        let place = PANIC_PLACE.take().map(|place| format!(" (at {place})")).unwrap_or_default();
        message + &place
    })
}

fn install_quiet_hook() {
    let previous = panic::take_hook();
    panic::set_hook(Box::new(move |info| {
        // An aborting program never gets to report the fault, so it keeps the usual message.
        if !CATCHING.get() || cfg!(panic = "abort") {
            previous(info);
        } else {
            PANIC_PLACE.set(info.location().map(ToString::to_string));
        }
    }));
}
