//! How a caller follows long work, and stops it.

use std::sync::atomic::{AtomicUsize, Ordering};

use crate::Diagnostic;

/// Follows a task. It is called from several threads. `()` ignores everything.
pub trait Progress: Sync {
    /// Something that the user should know, as it is found. The task's result lists it again.
    fn diagnostic(&self, _diagnostic: &Diagnostic) {}

    /// A stage begins, with so many parallel `tasks` of so many `steps` each; 0 if that is unknown.
    fn stage(&self, _name: &str, _tasks: usize, _steps: usize) {}

    /// A task, counted from 0, has `done` so many steps.
    fn step(&self, _task: usize, _done: usize) {}

    /// Whether to stop early. Sampling keeps its draws so far, and all other work ends in an error
    /// with [`Code::Cancelled`](crate::Code::Cancelled). It is asked often, so it must be cheap.
    fn should_stop(&self) -> bool {
        false
    }
}

impl Progress for () {}

/// Passes on stages and a wish to stop, but no diagnostics: for work that only serves another's.
pub struct Quiet<'a>(pub &'a dyn Progress);

impl Progress for Quiet<'_> {
    fn stage(&self, name: &str, tasks: usize, steps: usize) {
        self.0.stage(name, tasks, steps);
    }

    fn step(&self, task: usize, done: usize) {
        self.0.step(task, done);
    }

    fn should_stop(&self) -> bool {
        self.0.should_stop()
    }
}

/// One stage whose steps any thread may take.
pub struct Counter<'a> {
    progress: &'a dyn Progress,
    done: AtomicUsize,
}

impl<'a> Counter<'a> {
    /// Begins a stage of so many steps.
    pub fn begin(progress: &'a dyn Progress, name: &str, steps: usize) -> Self {
        progress.stage(name, 1, steps);
        Self {
            progress,
            done: AtomicUsize::new(0),
        }
    }

    /// Counts some steps, and fails if the caller has asked to stop.
    pub fn advance(&self, steps: usize) -> Result<(), Diagnostic> {
        let before = self.done.fetch_add(steps, Ordering::Relaxed);
        self.progress.step(0, before + steps);
        match self.progress.should_stop() {
            true => Err(Diagnostic::cancelled()),
            false => Ok(()),
        }
    }
}
