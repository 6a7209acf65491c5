//! What the caller chooses about a run.

use serde::{Deserialize, Serialize};

use crate::Error;
use crate::regime::Forced;

const DEFAULT_DRAWS: usize = 1000;

/// How the length of a trajectory is chosen.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Algorithm {
    /// The no-U-turn sampler.
    #[default]
    Nuts,
    /// Hamiltonian Monte Carlo with a fixed integration time and a jittered step.
    Hmc,
}

/// The settings of a run. Start from [`Settings::default`] and change fields.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Settings {
    /// The kind of trajectory.
    pub algorithm: Algorithm,
    /// The number of chains.
    pub chains: usize,
    /// The draws kept from each chain, unless [`target_ess`](Self::target_ess) is set.
    pub draws: usize,
    /// Whether a run that has not converged adapts again and samples on, to at most 16 times
    /// [`draws`](Self::draws), and is thinned back to that many. By default it does if `draws` is
    /// left as it is and there are several chains.
    pub extend: Option<bool>,
    /// The warm-up draws of each chain. By default from 50 to 150, as the posterior is less normal.
    pub warmup: Option<usize>,
    /// The seed. With a chain's number it fixes that chain's draws, at any thread count.
    pub seed: u64,
    /// The acceptance rate that warm-up aims for; 0.8 by default. A higher one gives shorter steps.
    pub target_accept: Option<f64>,
    /// The number of the first chain, so that separate processes can run different chains.
    pub first_chain: usize,
    /// Sample until every parameter has this bulk effective sample size. From 400 up, the run then
    /// goes on for a while if its tail sizes or R-hats still fall short.
    pub target_ess: Option<f64>,
    /// The draws per chain at which to give up on [`target_ess`](Self::target_ess).
    pub max_draws: usize,
    #[serde(skip)]
    pub(crate) forced: Option<Forced>,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            algorithm: Algorithm::Nuts,
            chains: 4,
            draws: DEFAULT_DRAWS,
            extend: None,
            warmup: None,
            seed: 0,
            target_accept: None,
            first_chain: 0,
            target_ess: None,
            max_draws: 25_000,
            forced: None,
        }
    }
}

impl Settings {
    pub(crate) fn forces(&self, regime: Forced) -> bool {
        self.forced == Some(regime)
    }

    /// A lone chain is usually one of several that run apart, and cannot be judged by itself.
    pub(crate) fn extends(&self) -> bool {
        self.extend
            .unwrap_or(self.draws == DEFAULT_DRAWS && self.chains > 1)
    }

    /// Refuses settings that no run could use.
    pub fn validate(&self) -> Result<(), Error> {
        let problem = if self.chains == 0 {
            "the number of chains must be at least 1".to_owned()
        } else if self.first_chain.checked_add(self.chains).is_none() {
            format!(
                "the first chain's number, {}, is too large",
                self.first_chain
            )
        } else if self.draws == 0 || self.max_draws == 0 {
            "the number of draws must be at least 1".to_owned()
        } else if let Some(rate) = self
            .target_accept
            .filter(|&rate| !(rate > 0.0 && rate < 1.0))
        {
            format!("the target acceptance rate must be between 0 and 1, such as 0.95, not {rate}")
        } else if let Some(size) = self
            .target_ess
            .filter(|&size| !(size > 0.0 && size.is_finite()))
        {
            format!("the target effective sample size must be positive, such as 400, not {size}")
        } else {
            return Ok(());
        };
        Err(Error::Input(problem))
    }
}
