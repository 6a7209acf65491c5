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
    crate::label::first_few(names.iter().map(|name| name.as_ref().to_owned()), 8)
}
