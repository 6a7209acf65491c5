//! Leave-one-out cross-validation from pointwise log-likelihoods.

use std::fmt;

use rayon::prelude::*;
use sampler::diagnostics::{Loo, pareto_k_limit, psis_loo};

use super::{Draws, Role};
use crate::Error;

/// Pareto-smoothed leave-one-out cross-validation (Vehtari, Gelman and Gabry 2017).
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct CrossValidation {
    /// The expected log predictive density of all observations. Higher is better.
    pub elpd: f64,
    /// Its standard error.
    pub se: f64,
    /// The effective number of parameters.
    pub p: f64,
    /// Each observation's part.
    pub pointwise: Vec<Loo>,
    /// The observations, from 0, whose Pareto k is too high for their part to be trusted.
    pub unreliable: Vec<usize>,
}

/// A sum of independent terms, and its standard error.
fn total(terms: impl Iterator<Item = f64>) -> (f64, f64) {
    let terms: Vec<f64> = terms.collect();
    (
        terms.iter().sum(),
        (terms.len() as f64 * linalg::variance(&terms)).sqrt(),
    )
}

impl Draws {
    /// Cross-validates from `log_lik`, which [`add_log_likelihood`](Self::add_log_likelihood) or
    /// [`Script::add_log_likelihood`](crate::Script::add_log_likelihood) adds.
    pub fn loo(&self) -> Result<CrossValidation, Error> {
        let (_, positions) = self.of(&[Role::LogLikelihood]).next().ok_or_else(|| {
            Error::Model(
                "the draws hold no log-likelihood: call `add_log_likelihood` first".to_owned(),
            )
        })?;
        let pointwise: Vec<Loo> = self.values[positions]
            .par_iter()
            .map(|series| psis_loo(series))
            .collect();
        let limit = pareto_k_limit(self.run.draws() * self.run.chains.len());
        let is_unreliable =
            |at: &usize| pointwise[*at].pareto_k > limit || pointwise[*at].elpd.is_nan();
        let (elpd, se) = total(pointwise.iter().map(|point| point.elpd));
        Ok(CrossValidation {
            elpd,
            se,
            p: pointwise.iter().map(|point| point.p).sum(),
            unreliable: (0..pointwise.len()).filter(is_unreliable).collect(),
            pointwise,
        })
    }
}

impl CrossValidation {
    /// How much higher its elpd is than another model's of the same observations, and the standard
    /// error of that. Nothing, if they have different numbers of observations.
    pub fn gain_over(&self, other: &Self) -> Option<(f64, f64)> {
        let gains = self
            .pointwise
            .iter()
            .zip(&other.pointwise)
            .map(|(a, b)| a.elpd - b.elpd);
        (self.pointwise.len() == other.pointwise.len()).then(|| total(gains))
    }
}

impl fmt::Display for CrossValidation {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { elpd, se, p, .. } = self;
        write!(
            formatter,
            "elpd {elpd:.1} (standard error {se:.1}), {p:.1} effective parameters"
        )?;
        match self.unreliable.len() {
            0 => Ok(()),
            count => write!(
                formatter,
                "\nwarning: {count} of {} observations have a high Pareto k, so the estimate is unreliable",
                self.pointwise.len()
            ),
        }
    }
}
