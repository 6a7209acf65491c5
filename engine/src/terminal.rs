//! What a run shows on standard error, unless its caller follows it in another way.

use std::io::{IsTerminal, Write, stderr};
use std::time::{Duration, Instant};

use feedback::{Diagnostic, Progress};
use parking_lot::Mutex;

/// A shorter run shows no progress, and a longer one shows it no more often.
const PAUSE: Duration = Duration::from_millis(500);
const WIDTH: usize = 40;

/// Shows notices as they come, and on a terminal one line of progress.
pub(crate) struct Terminal {
    line: Option<Mutex<Line>>,
}

struct Line {
    stage: String,
    /// The steps that each task has done, and that each needs.
    done: Vec<usize>,
    steps: usize,
    due: Instant,
    is_shown: bool,
}

impl Line {
    /// A closed stream is no reason to lose a run, so a failure to write is ignored.
    fn show(&mut self, text: &str) {
        let _ = write!(stderr(), "\r{text:WIDTH$}\r");
        (self.due, self.is_shown) = (Instant::now() + PAUSE, !text.is_empty());
    }

    fn update(&mut self) {
        if Instant::now() >= self.due {
            let done: usize = self.done.iter().sum();
            let percent = (100 * done).checked_div(self.steps * self.done.len());
            let percent = percent.map(|percent| format!(" {}%", percent.min(100)));
            self.show(&format!("{}{}", self.stage, percent.unwrap_or_default()));
        }
    }
}

impl Terminal {
    fn clear(&self) {
        if let Some(mut line) = self
            .line
            .as_ref()
            .map(Mutex::lock)
            .filter(|line| line.is_shown)
        {
            line.show("");
        }
    }
}

impl Default for Terminal {
    fn default() -> Self {
        let line = Line {
            stage: String::new(),
            done: Vec::new(),
            steps: 0,
            due: Instant::now() + PAUSE,
            is_shown: false,
        };
        Self {
            line: stderr().is_terminal().then(|| Mutex::new(line)),
        }
    }
}

impl Progress for Terminal {
    fn diagnostic(&self, diagnostic: &Diagnostic) {
        self.clear();
        let _ = writeln!(stderr(), "notice: {diagnostic}");
    }

    fn stage(&self, name: &str, tasks: usize, steps: usize) {
        if let Some(mut line) = self.line.as_ref().map(Mutex::lock) {
            (line.stage, line.done, line.steps) = (name.to_owned(), vec![0; tasks], steps);
            line.update();
        }
    }

    fn step(&self, task: usize, done: usize) {
        if let Some(mut line) = self.line.as_ref().map(Mutex::lock) {
            line.done[task] = done;
            line.update();
        }
    }
}

impl Drop for Terminal {
    fn drop(&mut self) {
        self.clear();
    }
}
