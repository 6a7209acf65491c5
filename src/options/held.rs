//! Values in memory, which a request in JSON names by their handles.

use std::any::Any;
use std::collections::BTreeMap;
use std::sync::Arc;

use parking_lot::Mutex;

const PREFIX: &str = "graunt-held:";

static HELD: Mutex<BTreeMap<String, Arc<dyn Any + Send + Sync>>> = Mutex::new(BTreeMap::new());

/// Handles are random, so that one from a saved workspace names nothing in a later process.
pub fn hold(value: Arc<dyn Any + Send + Sync>) -> String {
    let handle = format!("{PREFIX}{:032x}", rand::random::<u128>());
    HELD.lock().insert(handle.clone(), value);
    handle
}

/// Whether some text is a handle, and not a path.
pub fn is_handle(text: &str) -> bool {
    text.starts_with(PREFIX)
}

/// The value of a handle, if it is still held and is of this type.
pub fn find<T: Any + Send + Sync>(handle: &str) -> Option<Arc<T>> {
    let value = HELD.lock().get(handle).cloned();
    value?.downcast().ok()
}

/// Lets go of a value. Work that uses it goes on.
pub fn release(handle: &str) {
    let value = HELD.lock().remove(handle);
    drop(value);
}
