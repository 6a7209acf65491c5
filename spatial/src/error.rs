//! The errors of a map, and the limits on its size.

use feedback::{Code, Diagnostic};

/// The most areas that a graph may hold.
pub(crate) const MAX_AREAS: usize = 2_000_000;
/// The most neighbour links that a graph may list.
pub(crate) const MAX_LINKS: usize = 20_000_000;

pub(crate) type Result<T> = std::result::Result<T, Diagnostic>;

pub(crate) fn invalid(problem: impl Into<String>, remedy: impl Into<String>) -> Diagnostic {
    Diagnostic::error(Code::BadMap, problem.into()).with_remedy(remedy.into())
}

pub(crate) fn on_line(number: usize, problem: String, remedy: &str) -> Diagnostic {
    invalid(problem, remedy).at(format!("line {number}"))
}

pub(crate) fn too_many(what: &str, limit: usize) -> Diagnostic {
    let problem = format!("the map has more than {limit} {what}");
    invalid(problem, "use a coarser or simpler map")
}
