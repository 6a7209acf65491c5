//! What can go wrong between a model's description and its results.

use std::fmt::Display;

/// An error from building a model or predicting from it.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The data or the model's description is at fault. The message gives the remedy.
    #[error(transparent)]
    Input(#[from] tables::Error),
    /// A neighbour graph is at fault.
    #[error(transparent)]
    Map(#[from] spatial::Error),
    /// The backend failed.
    #[error(transparent)]
    Engine(#[from] engine::Error),
}

pub(crate) type Result<T> = std::result::Result<T, Error>;

pub(crate) fn refuse(place: impl Display, problem: impl Display, remedy: impl Display) -> Error {
    tables::Error::new(place, problem, remedy).into()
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
