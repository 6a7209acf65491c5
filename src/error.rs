//! Errors: a [`Diagnostic`] inside the library and from its tasks, and its words from the older methods.

use std::fmt::Display;
use std::path::Path;

use feedback::{Code, Diagnostic, Text};

/// Why something could not be done. The message says what to do about it.
///
/// The tasks of [`api`](crate::api) give a [`Diagnostic`] instead, which has a code and its parts.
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

pub(crate) type Result<T, E = Diagnostic> = std::result::Result<T, E>;

/// Bad input: where it is, what is wrong, and the remedy, which may be empty.
pub(crate) fn refuse(
    code: Code,
    place: impl Into<Text>,
    problem: impl Into<Text>,
    remedy: impl Into<Text>,
) -> Diagnostic {
    Diagnostic::new(place, problem, remedy).coded(code)
}

/// A request's option that cannot be used.
pub(crate) fn bad_option(
    name: &str,
    problem: impl Into<Text>,
    remedy: impl Into<Text>,
) -> Diagnostic {
    refuse(Code::BadOption, feedback::option(name), problem, remedy)
}

pub(crate) fn reading(path: &Path, cause: impl Display) -> Diagnostic {
    refuse(
        Code::UnreadableFile,
        path.display(),
        format!("cannot read it: {cause}"),
        "check the path",
    )
}

pub(crate) fn writing(path: &Path, cause: impl Display) -> Diagnostic {
    Diagnostic::error(
        Code::CannotWrite,
        format!("cannot write {}: {cause}", path.display()),
    )
}

pub(crate) fn failed(problem: impl Into<Text>) -> Diagnostic {
    Diagnostic::error(Code::Failed, problem)
}

impl From<Diagnostic> for Error {
    fn from(error: Diagnostic) -> Self {
        match error.code.is_bad_input() {
            true => Self::Input(error.to_string()),
            false => Self::Failed(error.to_string()),
        }
    }
}

impl From<spatial::Error> for Error {
    fn from(error: spatial::Error) -> Self {
        Diagnostic::from(error).into()
    }
}

impl From<engine::Error> for Error {
    fn from(error: engine::Error) -> Self {
        Diagnostic::from(error).into()
    }
}

impl From<sampler::Error> for Error {
    fn from(error: sampler::Error) -> Self {
        Diagnostic::from(error).into()
    }
}
