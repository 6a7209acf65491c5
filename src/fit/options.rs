//! How a model is to be fitted, and how a caller follows the work.

use std::path::PathBuf;

use engine::Backend;
use serde::{Deserialize, Serialize};

/// A way of fitting.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Method {
    /// The posterior, by the No-U-Turn sampler
    #[default]
    Nuts,
    /// The posterior, by Hamiltonian Monte Carlo with trajectories of fixed length
    Hmc,
    /// An approximation to the posterior around its mode
    Laplace,
    /// Maximum likelihood, without priors or penalties
    Mle,
}

impl Method {
    pub(crate) fn is_mcmc(self) -> bool {
        matches!(self, Self::Nuts | Self::Hmc)
    }

    pub(crate) fn inference(self) -> models::Inference {
        if self == Self::Mle {
            models::Inference::MaximumLikelihood
        } else {
            models::Inference::Bayesian
        }
    }
}

/// Settings of a fit. Start from `FitOptions::default()` and set what differs.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct FitOptions {
    /// The way of fitting.
    pub method: Method,
    /// What computes the gradients.
    pub backend: Backend,
    /// A burn device to run on, in place of `backend`.
    pub device: Option<engine::Device>,
    /// The number of chains.
    pub chains: usize,
    /// The draws kept from each chain. Without MCMC, `chains` × `draws` are drawn in all.
    pub draws: usize,
    /// The warm-up draws of each chain. By default there are fewer for a nearly normal posterior.
    pub warmup: Option<usize>,
    /// The seed. It gives the same draws at any number of threads.
    pub seed: u64,
    /// The acceptance rate that warm-up aims for. A higher one gives shorter, safer steps.
    pub target_accept: Option<f64>,
    /// Sample until every parameter has this bulk effective sample size, in place of `draws`.
    pub target_ess: Option<f64>,
    /// The number of the first chain, from 1, so that separate processes can run different chains.
    pub first_chain: usize,
    /// Under maximum likelihood, take intervals from this many bootstrap samples of the patients.
    pub bootstrap: Option<usize>,
    /// A fit's folder, in which draws are saved as they come. If it holds those of the same
    /// unfinished run, they are kept and the run goes on.
    pub journal: Option<PathBuf>,
    /// Whether to refuse a `journal` that holds the draws of another run, and not replace them.
    pub resume: bool,
}

impl Default for FitOptions {
    fn default() -> Self {
        Self {
            method: Method::default(),
            backend: Backend::default(),
            device: None,
            chains: 4,
            draws: 1000,
            warmup: None,
            seed: 1,
            target_accept: None,
            target_ess: None,
            first_chain: 1,
            bootstrap: None,
            journal: None,
            resume: false,
        }
    }
}

impl FitOptions {
    pub(super) fn settings(&self) -> sampler::Settings {
        let mut settings = sampler::Settings::default();
        settings.algorithm = if self.method == Method::Hmc {
            sampler::Algorithm::Hmc
        } else {
            sampler::Algorithm::Nuts
        };
        settings.chains = self.chains;
        settings.draws = self.draws;
        settings.warmup = self.warmup;
        settings.seed = self.seed;
        settings.target_accept = self.target_accept;
        settings.target_ess = self.target_ess;
        settings.first_chain = self.first_chain.saturating_sub(1);
        settings
    }
}

/// Follows a fit. Chains call it from several threads. `()` ignores everything.
pub trait Progress: Sync {
    /// Something that the user should know about how the data and the model were read.
    fn notice(&self, _text: &str) {}

    /// A stage begins, with so many parallel `tasks` of so many `steps` each; 0 if that is unknown.
    fn stage(&self, _name: &str, _tasks: usize, _steps: usize) {}

    /// A task, counted from 0, has `done` so many steps.
    fn step(&self, _task: usize, _done: usize) {}

    /// Whether to stop early, keeping the draws so far. It is asked often, so it must be cheap.
    fn should_stop(&self) -> bool {
        false
    }
}

impl Progress for () {}
