//! The facts of a fit, and the summary of each parameter.

use std::collections::BTreeMap;

use engine::{Backend, Posterior, Precision};
use feedback::Diagnostic;
use serde::{Deserialize, Serialize, Serializer};

use super::Method;

/// The facts of a fit: the content of `fit.json`.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Record {
    /// The version of the folder's format.
    pub format: u32,
    /// The release that made the fit.
    pub version: String,
    /// The way of fitting.
    pub method: Method,
    /// The backend that ran.
    pub backend: Backend,
    /// The GPU, if one ran.
    #[serde(flatten)]
    pub gpu: Option<GpuUsed>,
    /// The number of people, counting frequency weights.
    #[serde(serialize_with = "count")]
    pub patients: f64,
    /// The number of events, counting frequency weights.
    #[serde(serialize_with = "count")]
    pub events: f64,
    /// How long the fit took, after the data were read.
    pub seconds: f64,
    /// Whether the method converged. The [`verdict`](Self::verdict) also covers the model's fit.
    pub converged: bool,
    /// Whether sampling was stopped early, so that this is a partial fit.
    pub interrupted: bool,
    /// The seed.
    pub seed: u64,
    /// The number of each chain. Without MCMC there is one.
    pub chains: Vec<usize>,
    /// The draws in each chain.
    pub draws: usize,
    /// Every evaluation of the gradient: mode, curvature, warm-up and sampling.
    pub gradients: u64,
    /// How the chains moved, which explains their cost.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub regime: Option<sampler::Regime>,
    /// The number of divergent trajectories, under MCMC.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub divergences: Option<usize>,
    /// The number of trajectories cut short by the limit on tree depth, under MCMC.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub deepest_trees: Option<usize>,
    /// Each chain's energy Bayesian fraction of missing information.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub ebfmi: Vec<Option<f64>>,
    /// The maximum of the log-likelihood, without the background cumulative hazard.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub log_likelihood: Option<f64>,
    /// Where gaps are modelled, its part that is of survival given the known levels. The criteria are of this
    /// part and its parameters, so that they compare with those of a model without the levels.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub survival_log_likelihood: Option<f64>,
    /// Akaike's information criterion, under maximum likelihood.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub aic: Option<f64>,
    /// The Bayesian information criterion, under maximum likelihood. It counts patients.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub bic: Option<f64>,
    /// The number of bootstrap samples behind the intervals, if they come from a bootstrap.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub bootstrap: Option<usize>,
    /// The deviance of `data` and of each external source. Under maximum likelihood its `mean` is
    /// the value at the maximum.
    pub deviance: BTreeMap<String, Deviance>,
    /// How far quadrature moves the log-likelihood at the estimate, for an `rcs` baseline.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub quadrature_error: Option<f64>,
    /// Every notice and warning, from reading the files to judging the draws.
    #[serde(default)]
    pub diagnostics: Vec<Diagnostic>,
    /// The warnings among those, in words.
    pub warnings: Vec<String>,
}

/// The GPU on which a fit ran.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct GpuUsed {
    /// The name that its driver gives.
    pub adapter: String,
    /// Vulkan, Metal or DirectX 12.
    pub api: String,
    /// The precisions in which it worked, such as "f32 and f64".
    pub precision: String,
}

impl GpuUsed {
    /// The GPU of a posterior, as a `method` uses it. Only chains run in single precision.
    pub fn of(posterior: &Posterior, method: Method) -> Option<Self> {
        let (processor, mut precisions) = (posterior.processor(), posterior.precisions_on_gpu());
        let adapter = processor.gpu()?.adapter();
        precisions.retain(|precision| method.is_mcmc() || *precision == Precision::Double);
        Some(Self {
            adapter: adapter.name.clone(),
            api: adapter.api.into(),
            precision: Precision::list(&precisions),
        })
    }
}

/// How far a fit can be trusted.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Verdict {
    /// It converged, and passed its checks against the data.
    Sound,
    /// It converged, but there are warnings about the data or the model.
    Doubtful,
    /// It did not converge.
    NotConverged,
    /// Sampling was stopped early.
    Partial,
}

impl Record {
    /// Whether the fit converged and passed its checks. If not, `warnings` says why.
    pub fn verdict(&self) -> Verdict {
        match (self.converged, self.interrupted) {
            (true, _) if self.warnings.is_empty() => Verdict::Sound,
            (true, _) => Verdict::Doubtful,
            (false, true) => Verdict::Partial,
            (false, false) => Verdict::NotConverged,
        }
    }

    pub(crate) fn note(&mut self, diagnostics: impl IntoIterator<Item = Diagnostic>) {
        for diagnostic in diagnostics {
            self.warnings
                .extend(diagnostic.is_warning().then(|| diagnostic.to_string()));
            self.diagnostics.push(diagnostic);
        }
    }
}

fn count<S: Serializer>(count: &f64, serializer: S) -> Result<S::Ok, S::Error> {
    if count.fract() == 0.0 {
        serializer.serialize_u64(*count as u64)
    } else {
        serializer.serialize_f64(*count)
    }
}

/// How well one source of evidence is fitted.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Deviance {
    /// The posterior mean of −2 × the log-likelihood.
    pub mean: f64,
    /// The deviance information criterion: twice that, less the deviance at the posterior mean.
    /// `None` under maximum likelihood, or if the posterior mean is itself impossible.
    pub dic: Option<f64>,
}

/// One row of `summary.csv`, on the user's scale. What is undefined is `None`.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct ParameterSummary {
    /// The name, such as `sex[male]` or `sd(hospital)`.
    pub name: String,
    /// The posterior mean, or the maximum likelihood estimate.
    pub mean: Option<f64>,
    /// The posterior standard deviation, or the standard error.
    pub sd: Option<f64>,
    /// The 2.5% quantile.
    pub lower: Option<f64>,
    /// The median.
    pub median: Option<f64>,
    /// The 97.5% quantile.
    pub upper: Option<f64>,
    /// The Monte Carlo standard error of the mean.
    pub mcse: Option<f64>,
    /// The bulk effective sample size.
    pub ess_bulk: Option<f64>,
    /// The tail effective sample size.
    pub ess_tail: Option<f64>,
    /// The rank-normalised split R-hat.
    pub rhat: Option<f64>,
}

pub(super) fn finite(value: f64) -> Option<f64> {
    value.is_finite().then_some(value)
}

impl ParameterSummary {
    /// The headings of `summary.csv`.
    pub const COLUMNS: [&str; 10] = [
        "parameter",
        "mean",
        "sd",
        "q2.5",
        "q50",
        "q97.5",
        "mcse",
        "ess_bulk",
        "ess_tail",
        "rhat",
    ];

    /// From the first five numbers of a row, with MCMC's diagnostics if there are any.
    pub(super) fn new(
        name: String,
        estimates: [f64; 5],
        mcmc: Option<&sampler::diagnostics::Summary>,
    ) -> Self {
        let [mean, sd, lower, median, upper] = estimates.map(finite);
        let diagnostics = mcmc.map_or([f64::NAN; 4], |s| [s.mcse, s.ess_bulk, s.ess_tail, s.rhat]);
        let [mcse, ess_bulk, ess_tail, rhat] = diagnostics.map(finite);
        Self {
            name,
            mean,
            sd,
            lower,
            median,
            upper,
            mcse,
            ess_bulk,
            ess_tail,
            rhat,
        }
    }

    /// The numbers under [`COLUMNS`](Self::COLUMNS), after the name.
    pub fn numbers(&self) -> [Option<f64>; 9] {
        [
            self.mean,
            self.sd,
            self.lower,
            self.median,
            self.upper,
            self.mcse,
            self.ess_bulk,
            self.ess_tail,
            self.rhat,
        ]
    }
}
