//! Progress bars, and Ctrl-C.

use std::sync::RwLock;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use indicatif::{MultiProgress, ProgressBar, ProgressStyle};

use super::output;
use crate::Progress;

static INTERRUPTED: AtomicBool = AtomicBool::new(false);
static SAMPLING: AtomicBool = AtomicBool::new(false);

/// Draws a bar for each task on a terminal, and nothing elsewhere.
#[derive(Default)]
pub(super) struct Bars {
    display: MultiProgress,
    bars: RwLock<Vec<ProgressBar>>,
}

impl Bars {
    /// While chains run, the first Ctrl-C ends them and keeps their draws. Otherwise it exits at once.
    pub fn catching_interrupts() -> Self {
        let handler = || {
            if INTERRUPTED.swap(true, Ordering::Relaxed) || !SAMPLING.load(Ordering::Relaxed) {
                std::process::exit(1);
            }
        };
        // Without a handler Ctrl-C still kills the process, and --resume still recovers its draws.
        let _ = ctrlc::set_handler(handler);
        Self::default()
    }

    fn replace(&self, new: impl Iterator<Item = ProgressBar>) {
        if let Ok(mut bars) = self.bars.write() {
            for bar in bars.drain(..) {
                bar.finish_and_clear();
                self.display.remove(&bar);
            }
            bars.extend(new);
        }
    }
}

impl Drop for Bars {
    fn drop(&mut self) {
        self.replace(std::iter::empty());
    }
}

impl Progress for Bars {
    fn notice(&self, text: &str) {
        self.display.suspend(|| output::notice(text));
    }

    fn stage(&self, name: &str, tasks: usize, steps: usize) {
        SAMPLING.fetch_or(tasks > 0, Ordering::Relaxed);
        let template = if tasks == 0 {
            "{spinner} {msg} {elapsed}"
        } else {
            "{msg:9} {wide_bar} {pos}/{len} {eta:>4}"
        };
        let style =
            ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar());
        self.replace((1..=tasks.max(1)).map(|task| {
            let bar = self
                .display
                .add(ProgressBar::new(steps as u64).with_style(style.clone()));
            bar.set_message(if tasks > 1 {
                format!("{name} {task}")
            } else {
                name.to_owned()
            });
            if tasks == 0 && !bar.is_hidden() {
                bar.enable_steady_tick(Duration::from_millis(100));
            }
            bar
        }));
    }

    fn step(&self, task: usize, done: usize) {
        if let Some(bar) = self
            .bars
            .read()
            .ok()
            .as_ref()
            .and_then(|bars| bars.get(task))
        {
            bar.set_position(done as u64);
        }
    }

    fn should_stop(&self) -> bool {
        INTERRUPTED.load(Ordering::Relaxed)
    }
}
