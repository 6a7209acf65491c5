//! The names by which errors speak of statements.

use std::panic::Location;

use burn_tensor::Tensor;

use crate::capture::{mark, marked};
use crate::catching::catching;

/// A statement as the user wrote it, with its file and line.
#[derive(Clone)]
pub(super) struct Statement(String);

impl Statement {
    #[track_caller]
    pub(super) fn new(verb: &str, name: Option<&str>) -> Self {
        let (place, name) = (Location::caller(), name.map(|name| format!("({name:?})")));
        Self(format!(
            "`{verb}{}` at {}:{}",
            name.unwrap_or_default(),
            place.file(),
            place.line()
        ))
    }

    pub(super) fn name(&self) -> &str {
        &self.0
    }

    /// Runs code that belongs to the statement, and names it in any panic.
    pub(super) fn within<T>(&self, code: impl FnOnce() -> T) -> T {
        catching(code).unwrap_or_else(|reason| panic!("{}: {reason}", self.0))
    }

    /// The same terms of the log-density, known to a recording as this statement's.
    pub(super) fn terms(&self, terms: Tensor<1>) -> Tensor<1> {
        self.marked(mark::TERMS, terms)
    }

    /// The same for the values that it declares or derives.
    pub(super) fn values(&self, values: Tensor<1>) -> Tensor<1> {
        self.marked(mark::VALUES, values)
    }

    fn marked(&self, mark: &str, tensor: Tensor<1>) -> Tensor<1> {
        marked(&format!("{mark}{}", self.0), [&tensor], tensor.dims()).unwrap_or(tensor)
    }
}
