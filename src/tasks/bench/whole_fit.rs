//! Times a whole fit, phase by phase.

use std::time::{Duration, Instant};

use feedback::{Code, Progress};
use models::fit::FitOptions;
use models::spec::InMemory;
use parking_lot::Mutex;

use crate::analysis::Analysis;
use crate::error::Result;
use crate::fit::Prepared;

/// The column of each phase. The first two make up the time from the file to the first gradient.
pub(super) const PHASES: [&str; 5] = ["read_s", "prepare_s", "mode_s", "sample_s", "finish_s"];
/// The stages with which a fit begins its last three phases.
const STAGES: [&str; 3] = ["Finding the mode", "Chain", "Summarising"];

#[derive(Default)]
pub(super) struct WholeFit {
    /// The seconds of each phase that was finished.
    pub phases: Vec<f64>,
    /// The smallest bulk or tail ESS over the whole time, unless the limit ended the warm-up.
    pub ess_per_second: Option<f64>,
}

struct Stopwatch<'a> {
    caller: &'a dyn Progress,
    start: Instant,
    limit: Duration,
    /// When each phase ended.
    ends: Mutex<Vec<Instant>>,
}

impl Progress for Stopwatch<'_> {
    fn stage(&self, name: &str, _: usize, _: usize) {
        let mut ends = self.ends.lock();
        if STAGES.get(ends.len() - 1) == Some(&name) {
            ends.push(Instant::now());
        }
    }

    fn should_stop(&self) -> bool {
        self.start.elapsed() > self.limit || self.caller.should_stop()
    }
}

impl WholeFit {
    pub fn run(
        study: (&Analysis, &InMemory),
        options: &FitOptions,
        limit: Duration,
        caller: &dyn Progress,
    ) -> Result<Self> {
        let start = Instant::now();
        let prepared = Prepared::new(study.0, study.1)?;
        let watch = Stopwatch {
            caller,
            start,
            limit,
            ends: Mutex::new(vec![Instant::now()]),
        };
        let fit = match prepared.fit(options, &watch) {
            Err(error) if error.code == Code::Cancelled => None,
            fit => Some(fit?),
        };
        let mut marks = [vec![start], watch.ends.into_inner()].concat();
        marks.extend(fit.iter().map(|_| Instant::now()));
        let sizes = (fit.iter().flat_map(|fit| fit.summary()))
            .flat_map(|parameter| [parameter.ess_bulk, parameter.ess_tail]);
        let smallest = sizes.flatten().reduce(f64::min);
        Ok(Self {
            phases: Vec::from_iter(
                marks
                    .windows(2)
                    .map(|ends| (ends[1] - ends[0]).as_secs_f64()),
            ),
            ess_per_second: smallest.map(|ess| ess / start.elapsed().as_secs_f64()),
        })
    }
}
