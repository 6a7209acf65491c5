//! Runs tasks in a terminal: tables on standard output, and all else on standard error.

use std::io::{self, Write};
use std::sync::atomic::{AtomicBool, Ordering};

use parking_lot::Mutex;

use super::bars::Bars;
use super::spelling::as_flag;
use crate::api::{Answer, Context, Keywords, ResultTable, Task};
use crate::{Code, Diagnostic, Progress};

pub(super) type Result<T> = std::result::Result<T, Diagnostic>;

static INTERRUPTED: AtomicBool = AtomicBool::new(false);
/// Whether the work is in a stage of counted steps, between which it asks whether to stop.
static STOPPABLE: AtomicBool = AtomicBool::new(false);

#[derive(Default)]
pub(super) struct Terminal {
    pub threads: Option<usize>,
    bars: Bars,
    /// Whether notices wait like warnings, because the command lists them itself.
    holds_notices: AtomicBool,
    /// Warnings come last, where they are seen.
    held: Mutex<Vec<Diagnostic>>,
}

impl Terminal {
    pub fn new(threads: Option<usize>) -> Self {
        // The first Ctrl-C ends the work in good order, and chains keep their draws.
        let handler = || {
            if INTERRUPTED.swap(true, Ordering::Relaxed) || !STOPPABLE.load(Ordering::Relaxed) {
                std::process::exit(1);
            }
        };
        // Without a handler Ctrl-C still kills the process, and --resume still recovers its draws.
        let _ = ctrlc::set_handler(handler);
        Self {
            threads,
            ..Self::default()
        }
    }

    pub fn run<T: Task>(&self, keywords: Keywords) -> Result<Answer<T::Output>> {
        self.within(|context| T::from_keywords(keywords)?.run(context))
    }

    pub fn within<T>(&self, task: impl FnOnce(&Context) -> T) -> T {
        let context = Context {
            progress: self,
            threads: self.threads,
            spelling: as_flag,
        };
        let answer = task(&context);
        self.bars.clear();
        STOPPABLE.store(false, Ordering::Relaxed);
        answer
    }

    /// Runs a task and prints its notices only if it fails.
    pub fn run_quietly<T: Task>(&self, keywords: Keywords) -> Result<Answer<T::Output>> {
        self.holds_notices.store(true, Ordering::Relaxed);
        let answer = self.run::<T>(keywords)?;
        self.held.lock().retain(Diagnostic::is_warning);
        Ok(answer)
    }

    /// Prints what was held back.
    pub fn finish(&self) {
        for diagnostic in self.held.lock().drain(..) {
            self.say(&line(&diagnostic));
        }
    }

    /// Writes a line to standard error, where a failure has nowhere to be reported.
    pub fn say(&self, text: &str) {
        // Users' text may hold control characters that could drive a terminal.
        let printable = text.replace(|letter: char| letter.is_control() && letter != '\n', " ");
        self.bars
            .suspend(|| _ = writeln!(io::stderr(), "{printable}"));
    }

    /// Writes to standard output. A reader that has gone away, as `head` does, is no failure.
    pub fn print(&self, text: impl AsRef<[u8]>) -> Result<()> {
        let mut out = io::stdout().lock();
        match out.write_all(text.as_ref()).and_then(|()| out.flush()) {
            Err(cause) if cause.kind() != io::ErrorKind::BrokenPipe => Err(Diagnostic::error(
                Code::CannotWrite,
                format!("cannot write the output: {cause}"),
            )),
            _ => Ok(()),
        }
    }

    /// Aligned for reading, or as CSV at full precision.
    pub fn table(&self, table: &ResultTable, csv: bool) -> Result<()> {
        self.print(if csv {
            table.to_csv()
        } else {
            table.to_string()
        })
    }
}

/// A notice or a warning as the command writes it.
pub(super) fn line(diagnostic: &Diagnostic) -> String {
    let start = if diagnostic.is_warning() {
        "Warning: "
    } else {
        ""
    };
    format!("{start}{}", diagnostic.spelt(as_flag))
}

impl Progress for Terminal {
    fn diagnostic(&self, diagnostic: &Diagnostic) {
        match diagnostic.is_warning() || self.holds_notices.load(Ordering::Relaxed) {
            true => self.held.lock().push(diagnostic.clone()),
            false => self.say(&line(diagnostic)),
        }
    }

    fn stage(&self, name: &str, tasks: usize, steps: usize) {
        STOPPABLE.fetch_or(tasks > 0, Ordering::Relaxed);
        self.bars.stage(name, tasks, steps);
    }

    fn step(&self, task: usize, done: usize) {
        self.bars.step(task, done);
    }

    fn should_stop(&self) -> bool {
        INTERRUPTED.load(Ordering::Relaxed)
    }
}
