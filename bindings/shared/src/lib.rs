//! What the Python and R packages share: keywords to a task's request, and its result to plain values.
//!
//! A face holds frames, fits and runs by their handles, which are strings. All else crosses as JSON,
//! but for columns of numbers. A task runs on its own thread, and the face [polls](poll) it, so that
//! the interpreter stays free to show progress and to hear an interrupt.

mod frames;
mod keywords;
mod model;
mod packed;
mod reply;
mod run;
mod spelling;
mod tasks;

pub use frames::{lend, supply, wanted};
pub use graunt::Values;
pub use graunt::api::held::release;
pub use graunt::api::schemas;
pub use graunt::cli::main_with as command;
pub use packed::{pack, revive};
pub use run::{cancel, numbers, poll, start};
pub use spelling::Face;

use graunt::api::Keywords;

type Result<T> = std::result::Result<T, graunt::Diagnostic>;

/// The error of a keyword.
fn fault(keyword: &str, problem: impl ToString, remedy: &str) -> graunt::Diagnostic {
    graunt::Diagnostic::new(format!("`{keyword}`"), problem.to_string(), remedy)
        .coded(graunt::Code::BadOption)
}
