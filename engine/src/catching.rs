//! Panics as messages. burn panics on a bad shape, on a value that is not there yet and on a lost device.

use std::any::Any;
use std::cell::Cell;
use std::panic::{AssertUnwindSafe, catch_unwind, set_hook, take_hook};
use std::sync::Once;

thread_local! {
    static IS_CATCHING: Cell<bool> = const { Cell::new(false) };
}

/// Runs code that may panic, and returns the message instead of printing it.
///
/// The program's own hook still hears of every other panic.
pub(crate) fn catching<T>(code: impl FnOnce() -> T) -> Result<T, String> {
    static HOOK: Once = Once::new();
    // Where a panic aborts, its message is the only word that the user gets.
    if cfg!(panic = "unwind") && !std::thread::panicking() {
        HOOK.call_once(|| {
            let usual = take_hook();
            set_hook(Box::new(move |panic| {
                if !IS_CATCHING.get() {
                    usual(panic);
                }
            }));
        });
    }
    let before = IS_CATCHING.replace(true);
    let outcome = catch_unwind(AssertUnwindSafe(code));
    IS_CATCHING.set(before);
    outcome.map_err(|payload: Box<dyn Any + Send>| {
        let text = payload.downcast_ref::<String>().map(String::as_str);
        let text = text.or_else(|| payload.downcast_ref::<&str>().copied());
        text.unwrap_or("no reason was given").to_owned()
    })
}
