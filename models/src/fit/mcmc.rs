//! The posterior, by NUTS or HMC.

use feedback::{Code, Diagnostic};
use sampler::{Checkpoint, Draw, Observer, Phase, Reporter, Saved, Target};

use super::options::FEWEST_DRAWS;
use super::summarise::{mean_position, means};
use super::target::SurvivalTarget;
use super::{Estimation, Job};
use crate::error::Result;

/// Keeps a run's draws as they come. Chains are counted from 0 within the run.
pub trait Journal: Sync {
    /// Hands over what each chain had saved before.
    fn take_saved(&self) -> Vec<Saved>;

    /// Saves a draw.
    fn add_draw(&self, chain: usize, draw: &Draw);

    /// Saves a state to go on from.
    fn add_checkpoint(&self, chain: usize, checkpoint: &Checkpoint);

    /// Why it could not be written, which ends the run.
    fn failure(&self) -> Option<&Diagnostic>;
}

impl Estimation {
    pub(super) fn sample(&mut self, job: &Job, journal: Option<&dyn Journal>) -> Result<()> {
        let Job {
            model,
            posterior,
            options,
            progress,
            ..
        } = job;
        let mut settings = options.settings();
        settings.seed = job.seed();
        let watcher = Watcher {
            reporter: Reporter::new(*progress, &settings),
            journal,
            first_chain: settings.first_chain,
        };
        let saved = journal.map(Journal::take_saved).unwrap_or_default();
        let target = SurvivalTarget::new(model, posterior)?;
        let run = sampler::resume(&target, &settings, saved, &watcher);
        if let Some(failure) = journal.and_then(Journal::failure) {
            return Err(failure.clone());
        }
        let mut run = run?;
        run.judged_series = None;
        if run.draws() < FEWEST_DRAWS {
            return Err(Diagnostic::error(
                Code::Cancelled,
                "stopped before the chains had draws to keep",
            ));
        }
        progress.stage("Summarising", 0, 0);
        let chains = || run.chains.iter();
        let positions: Vec<f64> = chains()
            .flat_map(|chain| &chain.positions)
            .copied()
            .collect();
        self.stats = chains().flat_map(|chain| &chain.stats).copied().collect();
        let log_densities: Vec<f64> = self.stats.iter().map(|stats| stats.log_density).collect();
        let (draws, deviances) = model.interpret(posterior, &positions, &log_densities)?;
        (self.draws, self.centre) = (draws, mean_position(&positions, posterior.dimension()));
        self.record.chains = (options.first_chain..).take(run.chains.len()).collect();
        self.record.draws = run.draws();
        (self.record.gradients, self.record.regime) = (run.gradients, run.regime);
        self.record.interrupted = run.interrupted;
        let summaries = (run.judged.clone()).unwrap_or_else(|| self.parameter_summaries());
        self.record_verdict(&summaries, &run, &|position| target.constrain(position));
        self.measure_deviance(model, posterior, &means(&deviances))
    }
}

/// Passes the sampler's news to the caller and to the journal.
struct Watcher<'a> {
    reporter: Reporter<'a>,
    journal: Option<&'a dyn Journal>,
    first_chain: usize,
}

impl Observer for Watcher<'_> {
    fn phase(&self, phase: Phase) {
        self.reporter.phase(phase);
    }

    fn draw(&self, draw: &Draw<'_>) {
        self.reporter.draw(draw);
        if let Some(journal) = self.journal.filter(|_| !draw.warmup) {
            journal.add_draw(draw.chain - self.first_chain, draw);
        }
    }

    fn checkpoint(&self, checkpoint: &Checkpoint) {
        if let Some(journal) = self.journal {
            journal.add_checkpoint(checkpoint.chain() - self.first_chain, checkpoint);
        }
    }

    fn should_stop(&self) -> bool {
        self.reporter.should_stop() || self.journal.and_then(Journal::failure).is_some()
    }
}
