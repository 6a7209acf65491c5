//! What can go wrong with a map, and the limits on its size.

use std::path::{Path, PathBuf};

use feedback::{Code, Diagnostic};

/// The most areas that a graph may hold.
pub(crate) const MAX_AREAS: usize = 2_000_000;
/// The most neighbour links that a graph may list.
pub(crate) const MAX_LINKS: usize = 20_000_000;

/// A map that cannot be read, matched or factorised.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The file could not be opened.
    #[error("cannot read the map {}: {source}", file.display())]
    Io {
        /// The file.
        file: PathBuf,
        /// The system's reason.
        source: std::io::Error,
    },
    /// The content is not a valid graph or map.
    #[error("{}{problem}; {remedy}", place(file.as_deref(), *line))]
    Invalid {
        /// The file, when the content came from one.
        file: Option<PathBuf>,
        /// The line, counted from 1.
        line: Option<usize>,
        /// What was found.
        problem: String,
        /// What to do about it.
        remedy: String,
    },
    /// The data name areas that the map lacks.
    #[error("not on the map: {} ({} in all); {remedy}", sample(areas), areas.len())]
    NotOnMap {
        /// Each such area, once.
        areas: Vec<String>,
        /// What to do about it.
        remedy: String,
    },
    /// A matrix has no Cholesky factor.
    #[error("the precision matrix is not positive definite")]
    NotPositiveDefinite,
}

impl Error {
    pub(crate) fn invalid(problem: impl Into<String>, remedy: impl Into<String>) -> Self {
        Self::Invalid {
            file: None,
            line: None,
            problem: problem.into(),
            remedy: remedy.into(),
        }
    }

    pub(crate) fn too_many(what: &str, limit: usize) -> Self {
        Self::invalid(
            format!("the map has more than {limit} {what}"),
            "use a coarser or simpler map",
        )
    }

    pub(crate) fn at_line(mut self, number: usize) -> Self {
        if let Self::Invalid { line, .. } = &mut self {
            *line = Some(number);
        }
        self
    }

    pub(crate) fn in_file(mut self, path: &Path) -> Self {
        if let Self::Invalid { file, .. } = &mut self {
            *file = Some(path.to_owned());
        }
        self
    }
}

fn place(file: Option<&Path>, line: Option<usize>) -> String {
    match (file, line) {
        (Some(file), Some(line)) => format!("{}, line {line}: ", file.display()),
        (Some(file), None) => format!("{}: ", file.display()),
        (None, Some(line)) => format!("line {line}: "),
        (None, None) => String::new(),
    }
}

/// A user's value for a message: quoted, escaped and cut short.
pub(crate) fn quoted(value: &str) -> String {
    match value.char_indices().nth(60) {
        Some((end, _)) => format!("{:?}...", &value[..end]),
        None => format!("{value:?}"),
    }
}

/// The first few of a list of labels, for a message.
pub(crate) fn sample(labels: &[impl AsRef<str>]) -> String {
    const SHOWN: usize = 8;
    let shown: Vec<_> = labels
        .iter()
        .take(SHOWN)
        .map(|label| quoted(label.as_ref()))
        .collect();
    match labels.len().saturating_sub(SHOWN) {
        0 => shown.join(", "),
        rest => format!("{} and {rest} more", shown.join(", ")),
    }
}

impl From<Error> for Diagnostic {
    fn from(error: Error) -> Self {
        Self::error(Code::BadMap, error)
    }
}
