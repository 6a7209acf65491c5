//! Fits a model by each method.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Instant;

use engine::{Backend, Posterior};
use models::cohort::Cohort;
use models::{Draws, SurvivalModel};
use rayon::prelude::*;
use sampler::{Checkpoint, Draw, Observer, Phase, Target};
use tables::Table;

use super::journal::Journal;
use super::record::FORMAT;
use super::summarise::{log_densities, mean_position};
use super::{Fit, FitOptions, Method, Progress, Record};
use crate::Analysis;
use crate::error::{Error, Result};

/// The most numbers, draws times parameters, in one fit: 4 GB of them.
const MOST_VALUES: f64 = 5e8;
/// The draws of a Laplace approximation at which the deviance is evaluated.
const DEVIANCE_DRAWS: usize = 400;
/// A quadrature error in the log-likelihood above this could move a result.
const QUADRATURE_LIMIT: f64 = 0.01;

/// A model on its backend, with the settings of its fit.
struct Job<'a> {
    model: &'a SurvivalModel,
    posterior: &'a Posterior,
    options: &'a FitOptions,
    progress: &'a dyn Progress,
}

impl FitOptions {
    fn check(&self) -> Result<()> {
        let fault = |place, problem, remedy| Err(Error::input(place, problem, remedy));
        self.settings().validate()?;
        match self.bootstrap {
            _ if self.first_chain == 0 => fault("--first-chain", "chains are numbered from 1", ""),
            _ if self.draws < 4 => fault(
                "--draws",
                "so few draws give no summary",
                "ask for at least 4",
            ),
            Some(_) if self.method != Method::Mle => fault(
                "--bootstrap",
                "it is for maximum likelihood",
                "add --method mle",
            ),
            Some(..20) => fault(
                "--bootstrap",
                "so few samples give no interval",
                "use 200 or more",
            ),
            _ if self.target_ess.is_some() && !self.method.is_mcmc() => {
                fault("--target-ess", "it is for MCMC", "use --draws")
            }
            _ => Ok(()),
        }
    }

    fn leaves_the_gpu_idle(&self) -> bool {
        self.backend == Backend::Wgpu && !self.method.is_mcmc()
    }

    pub(crate) fn posterior(&self, model: &SurvivalModel) -> Result<Posterior> {
        Ok(match &self.device {
            _ if self.leaves_the_gpu_idle() => model.posterior(Backend::Fused)?,
            Some(device) => Posterior::on_device(model.clone(), device)?,
            None => model.posterior(self.backend)?,
        })
    }
}

impl Fit {
    pub(crate) fn new(
        analysis: &Analysis,
        cohort: impl Into<Arc<Cohort>>,
        table: Option<Table>,
        options: &FitOptions,
        progress: &dyn Progress,
    ) -> Result<Self> {
        let (start, cohort) = (Instant::now(), cohort.into());
        options.check()?;
        cohort
            .notices
            .iter()
            .for_each(|notice| progress.notice(notice));
        let model = analysis.resolve(&cohort, options.method.inference())?;
        let draws = options
            .bootstrap
            .map_or(options.chains as f64 * options.draws as f64, |samples| {
                samples as f64
            });
        if draws * model.design().slots() as f64 > MOST_VALUES {
            return Err(Error::input(
                "--draws",
                "the draws would pass the limit of 4 GB",
                "ask for fewer",
            ));
        }
        if options.leaves_the_gpu_idle() {
            progress.notice(
                "A mode and its curvature need double precision, so this method runs on the CPU.",
            );
        }
        let posterior = options.posterior(&model)?;
        model
            .notices()
            .iter()
            .chain(posterior.notices())
            .for_each(|notice| progress.notice(notice));
        let record = Record {
            format: FORMAT,
            version: env!("CARGO_PKG_VERSION").into(),
            method: options.method,
            backend: posterior.backend(),
            patients: cohort.patients(),
            events: cohort.events(),
            seed: options.seed,
            chains: vec![1],
            warnings: model.warnings().to_vec(),
            checksums: super::predict::input_checksums(analysis, &cohort)?,
            ..Record::default()
        };
        let mut fit = Self {
            analysis: analysis.clone(),
            design: model.design().clone(),
            draws: Draws::new(1, Vec::new()),
            stats: Vec::new(),
            centre: Vec::new(),
            summary: Vec::new(),
            record,
            cohort: Some(cohort.clone()),
            table: table.map(Arc::new),
        };
        let job = Job {
            model: &model,
            posterior: &posterior,
            options,
            progress,
        };
        progress.stage("Finding the mode", 0, 0);
        match options.method {
            Method::Nuts | Method::Hmc => fit.sample(&job)?,
            Method::Laplace => fit.approximate(&job)?,
            Method::Mle => fit.maximise(&job)?,
        }
        fit.check_quadrature(&cohort)?;
        fit.record.seconds = start.elapsed().as_secs_f64();
        Ok(fit)
    }

    fn sample(&mut self, job: &Job) -> Result<()> {
        let Job {
            model,
            posterior,
            options,
            progress,
        } = *job;
        let settings = options.settings();
        let opened = options.journal.as_deref().map(|folder| {
            Journal::open(
                folder,
                &self.run_identity(&settings)?,
                posterior.dimension(),
                options,
                progress,
            )
        });
        let (journal, saved) = opened.transpose()?.unzip();
        let watcher = Watcher {
            progress,
            journal: journal.as_ref(),
            settings: &settings,
            warmup: AtomicUsize::new(0),
        };
        let run = sampler::resume(posterior, &settings, saved.unwrap_or_default(), &watcher);
        journal.map(Journal::close).transpose()?;
        let run = run?;
        if run.draws() < 4 {
            return Err(Error::Failed(
                "stopped before the chains had draws to keep".into(),
            ));
        }

        progress.stage("Summarising", 0, 0);
        let positions: Vec<f64> = run
            .chains
            .iter()
            .flat_map(|chain| &chain.positions)
            .copied()
            .collect();
        self.stats = run
            .chains
            .iter()
            .flat_map(|chain| &chain.stats)
            .copied()
            .collect();
        let (draws, deviances) = model.interpret(
            posterior,
            &positions,
            &Vec::from_iter(self.stats.iter().map(|stats| stats.log_density)),
        )?;
        (self.draws, self.centre) = (draws, mean_position(&positions, posterior.dimension()));
        self.record.chains = (options.first_chain..).take(run.chains.len()).collect();
        (
            self.record.draws,
            self.record.gradients,
            self.record.interrupted,
        ) = (run.draws(), run.gradients, run.interrupted);
        self.assess_chains();
        self.measure_deviance(model, posterior, &means(&deviances))
    }

    fn approximate(&mut self, job: &Job) -> Result<()> {
        let Job {
            model,
            posterior,
            options,
            ..
        } = *job;
        let approximation =
            sampler::laplace(posterior, options.chains * options.draws, options.seed)?;
        let dimension = posterior.dimension();
        let some = &approximation.positions[..approximation
            .positions
            .len()
            .min(DEVIANCE_DRAWS * dimension)];
        let (draws, deviances) = model.interpret(
            posterior,
            &approximation.positions,
            &log_densities(posterior, some)?,
        )?;
        (self.record.draws, self.record.gradients) = (draws.len(), approximation.gradients);
        (self.draws, self.centre) = (draws, mean_position(&approximation.positions, dimension));
        self.record.converged = approximation.converged;
        if !approximation.converged {
            self.record
                .warnings
                .push("The search for the mode did not converge. Use --method nuts.".into());
        }
        self.summarise_draws();
        self.measure_deviance(model, posterior, &means(&deviances))
    }

    fn maximise(&mut self, job: &Job) -> Result<()> {
        let Job {
            model,
            posterior,
            options,
            ..
        } = *job;
        let maximum = sampler::maximise(posterior, None)?;
        self.record.gradients = maximum.gradients;
        self.record.converged = maximum.converged && maximum.flat.is_empty();
        if !self.record.converged {
            let names = posterior.names();
            let flat: Vec<&str> = maximum.flat.iter().take(8).map(|&at| &*names[at]).collect();
            let problem = match flat.is_empty() {
                true => "The search for the maximum did not converge".into(),
                false => format!("The data do not determine {}", flat.join(", ")),
            };
            self.record.warnings.push(format!(
                "{problem}. Use fewer knots or terms, or --method nuts, which has priors."
            ));
        }
        let scatter = match options.bootstrap {
            Some(samples) => self.bootstrap(job, &maximum, samples)?,
            None => maximum.draws(options.chains * options.draws, options.seed),
        };
        let (draws, deviances) = model.interpret(
            posterior,
            &[&maximum.position[..], &scatter].concat(),
            &[maximum.log_density],
        )?;
        self.record.draws = draws.len() - 1;
        self.record.bootstrap = options.bootstrap.map(|_| draws.len() - 1);
        self.record.log_likelihood = Some(maximum.log_density);
        self.record.aic = Some(2.0 * (posterior.dimension() as f64 - maximum.log_density));
        (self.draws, self.centre) = (draws.around_the_first(), maximum.position.clone());
        self.summarise_maximum(&maximum.covariance);
        self.record_deviance(&means(&deviances), None);
        Ok(())
    }

    /// The estimates from bootstrap samples of the patients, each started from the fit.
    fn bootstrap(
        &mut self,
        job: &Job,
        maximum: &sampler::Maximum,
        samples: usize,
    ) -> Result<Vec<f64>> {
        job.progress.stage("Bootstrap", 1, samples);
        let done = AtomicUsize::new(0);
        let refit = |sample: usize| {
            if job.progress.should_stop() {
                return Err(sampler::Error::Interrupted.into());
            }
            let posterior = job
                .options
                .posterior(&job.model.resampled(job.options.seed, sample as u64))?;
            let refit = match maximum.refit(&posterior) {
                Err(error @ sampler::Error::Density(_)) => return Err(error.into()),
                outcome => outcome.ok(),
            };
            job.progress
                .step(0, done.fetch_add(1, Ordering::Relaxed) + 1);
            Ok(refit)
        };
        let refits = (0..samples)
            .into_par_iter()
            .map(refit)
            .collect::<Result<Vec<_>>>()?;
        self.record.gradients += refits
            .iter()
            .flatten()
            .map(|refit| refit.gradients)
            .sum::<u64>();
        let kept: Vec<_> = refits
            .into_iter()
            .flatten()
            .filter(|refit| refit.converged)
            .map(|refit| refit.position)
            .collect();
        let failure = format!(
            "{} of {samples} bootstrap samples have no maximum",
            samples - kept.len()
        );
        if 2 * kept.len() < samples {
            return Err(Error::Failed(format!(
                "{failure}: simplify the model, or use --method nuts"
            )));
        }
        if kept.len() < samples {
            self.record.warnings.push(format!(
                "{failure} and are left out, so intervals may be too narrow. Simplify the model."
            ));
        }
        Ok(kept.concat())
    }

    pub(super) fn check_quadrature(&mut self, cohort: &Cohort) -> Result<()> {
        let error = models::quadrature_error(&self.design, cohort, &self.draws.centre())?;
        self.record.quadrature_error = error.and_then(super::record::finite);
        if let Some(error) = error.filter(|error| *error > QUADRATURE_LIMIT) {
            self.record.converged = false;
            self.record.warnings.push(format!(
                "Quadrature moves the log-likelihood by {error:.2}. Raise model.nodes, to 24 say."
            ));
        }
        Ok(())
    }
}

/// Each source's mean deviance over the draws at which it is finite.
fn means(deviances: &[Vec<f64>]) -> Vec<f64> {
    let mean = |values: &Vec<f64>| {
        let finite = values.iter().filter(|value| value.is_finite());
        finite.clone().sum::<f64>() / finite.count() as f64
    };
    deviances.iter().map(mean).collect()
}

/// Passes the sampler's news to the caller and to the journal.
struct Watcher<'a> {
    progress: &'a dyn Progress,
    journal: Option<&'a Journal>,
    settings: &'a sampler::Settings,
    warmup: AtomicUsize,
}

impl Observer for Watcher<'_> {
    fn phase(&self, phase: Phase) {
        if let Phase::Sampling { warmup, draws } = phase {
            self.warmup.store(warmup, Ordering::Relaxed);
            self.progress
                .stage("Chain", self.settings.chains, warmup + draws);
        }
    }

    fn draw(&self, draw: &Draw<'_>) {
        let task = draw.chain - self.settings.first_chain;
        let before = if draw.warmup {
            0
        } else {
            self.warmup.load(Ordering::Relaxed)
        };
        self.progress.step(task, before + draw.index + 1);
        if let Some(journal) = self.journal.filter(|_| !draw.warmup) {
            journal.add_draw(task, draw);
        }
    }

    fn checkpoint(&self, checkpoint: &Checkpoint) {
        if let Some(journal) = self.journal {
            journal.add_checkpoint(checkpoint.chain() - self.settings.first_chain, checkpoint);
        }
    }

    fn should_stop(&self) -> bool {
        self.progress.should_stop() || self.journal.is_some_and(Journal::has_failed)
    }
}
