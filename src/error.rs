//! The errors that this crate makes.

use std::fmt::Display;
use std::path::Path;

use feedback::{Code, Diagnostic, Text};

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

/// Refuses an option unless a condition `holds`.
pub(crate) fn require(
    holds: bool,
    name: &str,
    problem: impl Into<Text>,
    remedy: impl Into<Text>,
) -> Result<()> {
    holds
        .then_some(())
        .ok_or_else(|| bad_option(name, problem, remedy))
}
