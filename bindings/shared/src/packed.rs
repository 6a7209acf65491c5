//! A fit as bytes, so that `pickle`, `saveRDS` and worker processes can carry it.

use std::sync::Arc;

use graunt::{Code, Diagnostic, Fit};

use crate::Result;
use crate::held::{find, hold};

/// What a fit's folder would hold, as CBOR.
pub fn pack(handle: &str) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    ciborium::into_writer(&*find::<Fit>(handle)?, &mut bytes)
        .map_err(|error| Diagnostic::error(Code::CannotWrite, error.to_string()))?;
    Ok(bytes)
}

/// A new handle of a fit: the one that `handle` still names in this process, or else the `packed` one.
pub fn revive(handle: &str, packed: &[u8]) -> Result<String> {
    let damaged = |error| {
        Diagnostic::error(Code::NoFit, format!("The fit cannot be read: {error}"))
            .with_remedy("fit again, or use the release of graunt that made it")
    };
    let unpack = |_| ciborium::from_reader(packed).map(Arc::new).map_err(damaged);
    Ok(hold(find::<Fit>(handle).or_else(unpack)?))
}
