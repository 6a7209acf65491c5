//! A model on its backend, with the settings of its fit.

use crate::cohort::mix;
use crate::spec::{Baseline, Link};
use std::time::Instant;
use xxhash_rust::xxh3::xxh3_64_with_seed;

use engine::{Backend, Posterior, Precision};
use feedback::{Code, Diagnostic, Progress, option};

use super::FitOptions;
use super::expected_deaths::compare_deaths;
use crate::cohort::Cohort;
use crate::design::Design;
use crate::error::{Result, refuse};
use crate::likelihood::SurvivalModel;
use crate::spec::Study;

/// The most numbers, draws times parameters, in one fit: 4 GB of them.
const MOST_VALUES: f64 = 5e8;

/// A fit that is ready to run.
pub struct Job<'a> {
    pub(super) cohort: &'a Cohort,
    pub(super) model: SurvivalModel,
    pub(super) posterior: Posterior,
    /// The settings.
    pub options: &'a FitOptions,
    /// Whom it reports to.
    pub progress: &'a dyn Progress,
    /// What reading the cohort and preparing the model found.
    pub(super) diagnostics: Vec<Diagnostic>,
    pub(super) start: Instant,
    baseline: (Baseline, Option<Link>),
}

impl<'a> Job<'a> {
    /// Resolves the study's model against its cohort, and prepares it on its backend.
    pub fn new(
        study: Study,
        cohort: &'a Cohort,
        options: &'a FitOptions,
        progress: &'a dyn Progress,
    ) -> Result<Self> {
        let start = Instant::now();
        options.check()?;
        let mut diagnostics = Vec::new();
        let mut say = |found: &[Diagnostic]| {
            found
                .iter()
                .for_each(|diagnostic| progress.diagnostic(diagnostic));
            diagnostics.extend_from_slice(found);
        };
        say(&cohort.diagnostics);
        let model = SurvivalModel::new(study, cohort, options.method.inference())?;
        say(model.diagnostics());
        let first_gap = cohort.gap_in_period(0.0, f64::MIN_POSITIVE);
        say(first_gap
            .map(|gap| gap.error(cohort.unit))
            .map(|error| Diagnostic::warning(error.code, error.problem).with_remedy(error.remedy))
            .as_slice());
        say(compare_deaths(model.design(), cohort)?.as_slice());
        let draws = options
            .bootstrap
            .map_or(options.chains as f64 * options.draws as f64, |samples| {
                samples as f64
            });
        if draws * model.design().slots as f64 > MOST_VALUES {
            return Err(refuse(
                option("draws"),
                "the draws would pass the limit of 4 GB",
                "ask for fewer",
            ));
        }
        let slow = |words: &str| [Diagnostic::notice(Code::SlowBackend, words)];
        let mut posterior = Posterior::on(model.clone(), &options.processor())?;
        if !options.method.is_mcmc() && posterior.precisions_on_gpu() == [Precision::Single] {
            say(&slow(
                "This method needs double precision, in which the adapter is of no use, so it runs on the CPU",
            ));
            posterior = model.posterior(Backend::Fused)?;
        }
        posterior
            .notices()
            .iter()
            .for_each(|words| say(&slow(words)));
        Ok(Self {
            cohort,
            model,
            posterior,
            options,
            progress,
            diagnostics,
            start,
            baseline: (study.model.baseline, study.model.link),
        })
    }

    /// The seed of this fit's own stream. Other data or another model get another, so that the draws of
    /// separate fits are independent.
    pub(super) fn seed(&self) -> u64 {
        let design = self.design();
        let sample = self
            .cohort
            .digest_of_sample(&Vec::from_iter(design.levels.keys().cloned()));
        let model = format!(
            "{} {:?} {}",
            design.slots,
            self.baseline,
            design.sources.len()
        );
        xxh3_64_with_seed(model.as_bytes(), mix(self.options.seed, sample))
    }

    /// What the draws will mean.
    pub fn design(&self) -> &Design {
        self.model.design()
    }

    /// The log-density that is to be explored.
    pub fn posterior(&self) -> &Posterior {
        &self.posterior
    }
}
