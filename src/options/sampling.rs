//! How a model is fitted, and on what.

use engine::{Backend, Gpu, Precision};
use feedback::{Code, Diagnostic, Progress, option, option_set, text};
use models::fit::{FitOptions, Method, Record};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::unused;
use crate::error::{Result, require};

/// What does the arithmetic.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
#[non_exhaustive]
pub struct Adapter {
    /// What does the arithmetic; `fused` by default. `auto` takes the faster of that and `wgpu`, and only these predict from a stored fit.
    pub backend: Option<Backend>,
    /// The graphics adapter for `wgpu`, by its number in the list of devices. A software adapter must be named.
    pub device: Option<usize>,
}

impl Adapter {
    /// Opens the GPU that is named or that `wgpu` needs, so that its absence is known before any work.
    pub(crate) fn open(self) -> Result<Option<Gpu>> {
        require(
            self.device.is_none() || matches!(self.backend, Some(Backend::Wgpu | Backend::Auto)),
            "device",
            "it picks a GPU adapter",
            text!["add ", option_set("backend", "wgpu")],
        )?;
        let is_needed = self.device.is_some() || self.backend == Some(Backend::Wgpu);
        Ok(is_needed.then(|| Gpu::open(self.device)).transpose()?)
    }

    /// The GPU to predict on, if one is asked for and has the precision. Under `auto` that is one for
    /// a fit that was made on a GPU, since a smaller one is predicted sooner than a GPU is opened.
    pub(crate) fn for_predictions(
        self,
        fit: &Record,
        progress: &dyn Progress,
    ) -> Result<Option<Gpu>> {
        let backend = self.backend.unwrap_or_default();
        require(
            matches!(backend, Backend::Fused | Backend::Wgpu | Backend::Auto),
            "backend",
            format!("`{backend}` does not predict"),
            "use `fused` or `wgpu`",
        )?;
        let gpu = match (self.open()?, backend) {
            (_, Backend::Auto) if fit.gpu.is_none() => None,
            (None, Backend::Auto) => Gpu::open(None).ok(),
            (gpu, _) => gpu,
        };
        let is_able = (gpu.iter()).all(|gpu| gpu.adapter().precisions.contains(&Precision::Double));
        if !is_able {
            let words = "Predictions need double precision, which the adapter lacks, so they run on the CPU";
            progress.diagnostic(&Diagnostic::notice(Code::SlowBackend, words));
        }
        Ok(gpu.filter(|_| is_able))
    }
}

/// The way of fitting, as far as it is stated.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
#[non_exhaustive]
pub struct Sampling {
    /// The way of fitting; `nuts` by default.
    pub method: Option<Method>,
    /// The number of chains; 4 by default.
    pub chains: Option<usize>,
    /// The draws to keep from each chain; 1000 by default.
    pub draws: Option<usize>,
    /// Whether a fit that has not converged samples on. By default it does, unless `draws` is given.
    pub extend: Option<bool>,
    /// Sample until every parameter has this effective sample size, in place of `draws`.
    pub target_ess: Option<f64>,
    /// The warm-up draws of each chain. By default there are fewer for a nearly normal posterior.
    pub warmup: Option<usize>,
    /// The acceptance rate to aim for. A higher one gives shorter, safer steps.
    pub target_accept: Option<f64>,
    /// The seed; 1 by default. It gives the same draws on any number of threads.
    pub seed: Option<u64>,
    /// The number of the first chain, from 1, for fits that are to be merged.
    pub first_chain: Option<usize>,
    /// Under `mle`, take intervals from this many bootstrap samples of the patients.
    pub bootstrap: Option<usize>,
    /// What computes the gradients.
    #[serde(flatten)]
    pub adapter: Adapter,
}

impl Sampling {
    /// What is not stated is taken from `options`: the defaults, or a run that is resumed.
    pub(crate) fn resolve(&self, mut options: FitOptions) -> Result<FitOptions> {
        options.method = self.method.unwrap_or(options.method);
        options.chains = self.chains.unwrap_or(options.chains);
        options.draws = self.draws.unwrap_or(options.draws);
        options.extend = (self.extend.or(self.draws.map(|_| false))).or(options.extend);
        options.target_ess = self.target_ess.or(options.target_ess);
        options.warmup = self.warmup.or(options.warmup);
        options.target_accept = self.target_accept.or(options.target_accept);
        options.seed = self.seed.unwrap_or(options.seed);
        options.first_chain = self.first_chain.unwrap_or(options.first_chain);
        options.bootstrap = self.bootstrap.or(options.bootstrap);
        options.backend = self.adapter.backend.unwrap_or(options.backend);
        let backend = Some(options.backend);
        options.gpu = Adapter {
            backend,
            ..self.adapter
        }
        .open()?;
        options.check()?;

        let [chains, draws, extend] = [
            ("chains", self.chains.is_some()),
            ("draws", self.draws.is_some()),
            ("extend", self.extend.is_some()),
        ];
        if options.target_ess.is_some() {
            unused(
                [draws, extend],
                text![option("target_ess"), " decides how long the chains run"],
            )?;
        }
        if options.bootstrap.is_some() {
            unused([chains, draws], "each bootstrap sample gives one draw")?;
        }
        if !options.method.is_mcmc() {
            let of_chains = [
                extend,
                ("warmup", self.warmup.is_some()),
                ("target_accept", self.target_accept.is_some()),
                ("first_chain", self.first_chain.is_some()),
            ];
            unused(of_chains, "it is for MCMC, and this method runs no chains")?;
        }
        Ok(options)
    }
}
