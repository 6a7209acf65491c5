//! A fit as bytes, so that `pickle`, `saveRDS` and worker processes can carry it.

use std::sync::Arc;

use graunt::api::held::{find, hold};
use graunt::{Code, Diagnostic, Fit};

use crate::Result;

/// What a fit's folder would hold, as CBOR.
pub fn pack(handle: &str) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    ciborium::into_writer(
        &*find::<Fit>(handle).ok_or_else(Diagnostic::cancelled)?,
        &mut bytes,
    )
    .map_err(|error| Diagnostic::error(Code::CannotWrite, error.to_string()))?;
    Ok(bytes)
}

/// A new handle of a fit: the one that `handle` still names in this process, or else the `packed` one.
pub fn revive(handle: &str, packed: &[u8]) -> Result<String> {
    let damaged = |error| {
        Diagnostic::error(Code::NoFit, format!("The fit cannot be read: {error}"))
            .with_remedy("fit again, or use the release of graunt that made it")
    };
    let unpack = || ciborium::from_reader(packed).map(Arc::new).map_err(damaged);
    Ok(hold(find::<Fit>(handle).map_or_else(unpack, Ok)?))
}
