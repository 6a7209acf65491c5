//! What can go wrong between a model's description and its results.

use feedback::{Diagnostic, Text};

pub(crate) type Error = Diagnostic;
pub(crate) type Result<T> = std::result::Result<T, Error>;

pub(crate) fn refuse(
    place: impl Into<Text>,
    problem: impl Into<Text>,
    remedy: impl Into<Text>,
) -> Error {
    Diagnostic::new(place, problem, remedy)
}

/// The first few of some names, for a message.
pub(crate) fn listed(names: &[impl AsRef<str>]) -> String {
    const SHOWN: usize = 8;
    let shown: Vec<&str> = names.iter().take(SHOWN).map(AsRef::as_ref).collect();
    match names.len().saturating_sub(SHOWN) {
        0 => shown.join(", "),
        more => format!("{} and {more} more", shown.join(", ")),
    }
}
