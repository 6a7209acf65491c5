//! The one error type of the library and the command.

use std::fmt::Display;
use std::path::Path;

/// Why something could not be done. The message says what to do about it.
#[derive(Clone, Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A file, a model or an option is at fault. The command exits with 2.
    #[error("{0}")]
    Input(String),
    /// The work itself failed. The command exits with 1.
    #[error("{0}")]
    Failed(String),
}

pub(crate) type Result<T> = std::result::Result<T, Error>;

impl Error {
    /// Bad input: where it is, what is wrong, and the remedy, which may be empty.
    pub(crate) fn input(place: impl Display, problem: impl Display, remedy: impl Display) -> Self {
        tables::Error::new(place, problem, remedy).into()
    }

    pub(crate) fn reading(path: &Path, cause: impl Display) -> Self {
        Self::input(
            path.display(),
            format!("cannot read it: {cause}"),
            "check the path",
        )
    }

    pub(crate) fn writing(path: &Path, cause: impl Display) -> Self {
        Self::Failed(format!("cannot write {}: {cause}", path.display()))
    }
}

impl From<tables::Error> for Error {
    fn from(error: tables::Error) -> Self {
        Self::Input(error.to_string())
    }
}

impl From<spatial::Error> for Error {
    fn from(error: spatial::Error) -> Self {
        Self::Input(error.to_string())
    }
}

impl From<engine::Error> for Error {
    fn from(error: engine::Error) -> Self {
        match error {
            engine::Error::UnknownBackend(_) | engine::Error::NotBuilt { .. } => {
                Self::Input(error.to_string())
            }
            _ => Self::Failed(error.to_string()),
        }
    }
}

impl From<models::Error> for Error {
    fn from(error: models::Error) -> Self {
        match error {
            models::Error::Engine(error) => error.into(),
            _ => Self::Input(error.to_string()),
        }
    }
}

impl From<sampler::Error> for Error {
    fn from(error: sampler::Error) -> Self {
        match error {
            sampler::Error::Input(message) => Self::Input(message),
            _ => Self::Failed(error.to_string()),
        }
    }
}
