//! Progress bars.

use std::time::Duration;

use indicatif::{MultiProgress, ProgressBar, ProgressStyle};
use parking_lot::RwLock;

/// Draws a bar for each task on a terminal, and nothing elsewhere.
#[derive(Default)]
pub(super) struct Bars {
    display: MultiProgress,
    bars: RwLock<Vec<ProgressBar>>,
}

impl Bars {
    fn replace(&self, new: impl Iterator<Item = ProgressBar>) {
        let mut bars = self.bars.write();
        for bar in bars.drain(..) {
            bar.finish_and_clear();
            self.display.remove(&bar);
        }
        bars.extend(new);
    }

    pub fn clear(&self) {
        self.replace(std::iter::empty());
    }

    pub fn suspend(&self, print: impl FnOnce()) {
        self.display.suspend(print);
    }

    pub fn stage(&self, name: &str, tasks: usize, steps: usize) {
        if self.display.is_hidden() {
            return;
        }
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
            if tasks == 0 {
                bar.enable_steady_tick(Duration::from_millis(100));
            }
            bar
        }));
    }

    pub fn step(&self, task: usize, done: usize) {
        if let Some(bar) = self.bars.read().get(task) {
            bar.set_position(done as u64);
        }
    }
}
