//! Progress reports, and the request to stop.

use std::sync::atomic::{AtomicUsize, Ordering};

use feedback::Progress;

use crate::{Checkpoint, DrawStats, Settings};

/// What a run is about to do.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Phase {
    /// Find the modes and their curvature, and run pilot chains on a hard posterior.
    Preparing,
    /// Run the chains. A target effective sample size or an extension may raise `draws` several times.
    Sampling {
        /// The warm-up draws of each chain.
        warmup: usize,
        /// The draws that each chain will then have.
        draws: usize,
    },
}

/// One draw, as it is made.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Draw<'a> {
    /// The chain's number, counted as in [`Settings::first_chain`](crate::Settings::first_chain).
    pub chain: usize,
    /// The draw's place in its chain's warm-up, or among its kept draws, from zero.
    pub index: usize,
    /// Whether it belongs to warm-up, and so is not kept.
    pub warmup: bool,
    /// The target's unconstrained coordinates.
    pub position: &'a [f64],
    /// How the trajectory went.
    pub stats: &'a DrawStats,
}

/// Watches a run. Chains call it from several threads, each chain in order. `()` ignores everything.
pub trait Observer: Sync {
    /// A phase begins.
    fn phase(&self, _phase: Phase) {}

    /// A chain made a draw. A resumed chain does not report its saved draws again.
    fn draw(&self, _draw: &Draw<'_>) {}

    /// A chain finished warm-up, or another few draws, all of which have been reported.
    fn checkpoint(&self, _checkpoint: &Checkpoint) {}

    /// Whether to end the run. It is asked before every gradient, so it must be cheap.
    fn should_stop(&self) -> bool {
        false
    }
}

impl Observer for () {}

/// Tells a [`Progress`] of each chain's draws, and stops the run when that asks.
pub struct Reporter<'a> {
    progress: &'a dyn Progress,
    settings: &'a Settings,
    warmup: AtomicUsize,
}

impl<'a> Reporter<'a> {
    /// For a run of these settings.
    pub fn new(progress: &'a dyn Progress, settings: &'a Settings) -> Self {
        Self {
            progress,
            settings,
            warmup: AtomicUsize::new(0),
        }
    }
}

impl Observer for Reporter<'_> {
    fn phase(&self, phase: Phase) {
        if let Phase::Sampling { warmup, draws } = phase {
            self.warmup.store(warmup, Ordering::Relaxed);
            self.progress
                .stage("Chain", self.settings.chains, warmup + draws);
        }
    }

    fn draw(&self, draw: &Draw<'_>) {
        let before = usize::from(!draw.warmup) * self.warmup.load(Ordering::Relaxed);
        self.progress.step(
            draw.chain - self.settings.first_chain,
            before + draw.index + 1,
        );
    }

    fn should_stop(&self) -> bool {
        self.progress.should_stop()
    }
}
