//! How a model is to be fitted.

use std::path::PathBuf;

use engine::{Backend, Gpu, Processor};
use feedback::{Code, Diagnostic, Text, option, option_set, text};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::error::Result;
use crate::likelihood::Inference;

/// The fewest draws of a chain that give a summary.
pub(super) const FEWEST_DRAWS: usize = 4;

/// A way of fitting.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Method {
    /// The posterior, by the No-U-Turn sampler.
    #[default]
    Nuts,
    /// The posterior, by Hamiltonian Monte Carlo with trajectories of fixed length.
    Hmc,
    /// An approximation to the posterior around its mode.
    Laplace,
    /// Maximum likelihood, without priors or penalties.
    Mle,
}

impl Method {
    /// Its name in a sentence, and what its results are.
    #[doc(hidden)]
    pub fn in_words(self) -> (&'static str, &'static str) {
        const POSTERIOR: &str = "posterior means with 95% credible intervals";
        match self {
            Self::Nuts => ("the No-U-Turn sampler", POSTERIOR),
            Self::Hmc => ("Hamiltonian Monte Carlo", POSTERIOR),
            Self::Laplace => (
                "the Laplace approximation",
                "approximate posterior means with 95% credible intervals",
            ),
            Self::Mle => (
                "maximum likelihood",
                "estimates with 95% confidence intervals",
            ),
        }
    }

    /// Whether it runs chains.
    pub fn is_mcmc(self) -> bool {
        matches!(self, Self::Nuts | Self::Hmc)
    }

    pub(crate) fn inference(self) -> Inference {
        if self == Self::Mle {
            Inference::MaximumLikelihood
        } else {
            Inference::Bayesian
        }
    }
}

/// Settings of a fit. Start from `FitOptions::default()` and set what differs.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct FitOptions {
    /// The way of fitting.
    pub method: Method,
    /// What computes the gradients.
    pub backend: Backend,
    /// The GPU for `wgpu` or `auto`, in place of the best that there is.
    #[serde(skip)]
    pub gpu: Option<Gpu>,
    /// A burn device that has f64, on which burn's own operations run in place of `backend`.
    #[serde(skip)]
    pub device: Option<engine::Device>,
    /// The number of chains.
    pub chains: usize,
    /// The draws kept from each chain. Without MCMC, `chains` × `draws` are drawn in all.
    pub draws: usize,
    /// Whether a fit that has not converged adapts again and samples on, and is then thinned to
    /// `draws`. By default it does if `draws` is left as it is and there are several chains.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub extend: Option<bool>,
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
    #[serde(skip)]
    pub journal: Option<PathBuf>,
    /// Whether to refuse a `journal` that holds the draws of another run, and not replace them.
    #[serde(skip)]
    pub resume: bool,
}

impl Default for FitOptions {
    fn default() -> Self {
        Self {
            method: Method::default(),
            backend: Backend::default(),
            gpu: None,
            device: None,
            chains: 4,
            draws: 1000,
            extend: None,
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
    /// Refuses settings that no fit could use.
    pub fn check(&self) -> Result<()> {
        let fault = |name, problem: &str, remedy: Text| {
            Err(Diagnostic::new(option(name), problem, remedy).coded(Code::BadOption))
        };
        self.backend.check()?;
        self.settings().validate()?;
        match self.bootstrap {
            _ if self.first_chain == 0 => {
                fault("first_chain", "chains are numbered from 1", Text::default())
            }
            _ if self.draws < FEWEST_DRAWS => fault(
                "draws",
                "so few draws give no summary",
                text!["ask for at least ", FEWEST_DRAWS],
            ),
            Some(_) if self.method != Method::Mle => fault(
                "bootstrap",
                "it is for maximum likelihood",
                text!["add ", option_set("method", "mle")],
            ),
            Some(..20) => fault(
                "bootstrap",
                "so few samples give no interval",
                "use 200 or more".into(),
            ),
            _ if self.target_ess.is_some() && !self.method.is_mcmc() => fault(
                "target_ess",
                "it is for MCMC",
                text!["use ", option("draws")],
            ),
            _ => Ok(()),
        }
    }

    /// What these options ask to run on.
    pub fn processor(&self) -> Processor {
        match (self.device.clone(), self.gpu.clone(), self.backend) {
            (Some(device), ..) => Processor::Burn(device),
            (_, Some(gpu), Backend::Auto) => Processor::FasterOfCpuAnd(gpu),
            (_, Some(gpu), _) => Processor::Gpu(gpu),
            (.., backend) => Processor::Backend(backend),
        }
    }

    pub(super) fn settings(&self) -> sampler::Settings {
        let mut settings = sampler::Settings::default();
        settings.algorithm = if self.method == Method::Hmc {
            sampler::Algorithm::Hmc
        } else {
            sampler::Algorithm::Nuts
        };
        settings.chains = self.chains;
        settings.draws = self.draws;
        settings.extend = self.extend;
        settings.warmup = self.warmup;
        settings.target_accept = self.target_accept;
        settings.target_ess = self.target_ess;
        settings.first_chain = self.first_chain.saturating_sub(1);
        settings
    }
}
