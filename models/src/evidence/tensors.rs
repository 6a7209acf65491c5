//! The likelihood of external evidence, with its constants, as tensor code.

use std::f64::consts::TAU;

use engine::special::{log1m_exp, softplus};
use engine::{Device, Tensor};
use statrs::function::gamma::ln_gamma;

use super::Evidence;
use super::mixture::LoadedMixture;
use crate::design::{Coefficients, Design};
use crate::spec::{Counts, ExternalSpec};

fn log_choose(row: &Counts) -> f64 {
    let log_factorial = |count: f64| ln_gamma(count + 1.0);
    log_factorial(row.n) - log_factorial(row.r) - log_factorial(row.n - row.r)
}

fn log_normal_peak(sd: f64) -> f64 {
    -sd.ln() - TAU.ln() / 2.0
}

/// The deviance of a source under a model that fits each of its observations exactly.
pub fn saturated_deviance(source: &ExternalSpec) -> f64 {
    let part = |count: f64, n: f64| {
        if count > 0.0 {
            count * (count / n).ln()
        } else {
            0.0
        }
    };
    let counts = source
        .rows
        .iter()
        .map(|row| log_choose(row) + part(row.r, row.n) + part(row.n - row.r, row.n));
    let ratios = source.sd.map_or(0.0, log_normal_peak) * source.times.len() as f64;
    -2.0 * (counts.sum::<f64>() + ratios)
}

/// [`Evidence`] on a device.
pub(crate) struct LoadedEvidence(Form);

enum Form {
    Counts {
        survival: Box<LoadedMixture>,
        rows: Vec<Counts>,
        gaps: Option<usize>,
    },
    Ratio {
        hazards: Box<[LoadedMixture; 2]>,
        value: f64,
        sd: f64,
    },
}

impl Evidence {
    pub fn load(&self, design: &Design, device: &Device) -> LoadedEvidence {
        LoadedEvidence(match self {
            Self::Counts {
                survival,
                rows,
                gaps,
            } => Form::Counts {
                survival: Box::new(survival.load(design, device)),
                rows: rows.clone(),
                gaps: *gaps,
            },
            &Self::Ratio {
                ref hazards,
                value,
                sd,
            } => Form::Ratio {
                hazards: Box::new(hazards.each_ref().map(|h| h.load(design, device))),
                value,
                sd,
            },
        })
    }
}

impl LoadedEvidence {
    /// The log-likelihood, and what the source adds to the log prior.
    pub fn log_density(
        &self,
        design: &Design,
        coefficients: &Coefficients,
        guarded: bool,
    ) -> (Tensor<1>, Tensor<1>) {
        let mut prior = coefficients.zero();
        let mut average = |mixture: &LoadedMixture| {
            let average = mixture.average(design, coefficients);
            if guarded && design.family.can_be_negative() {
                prior = prior.clone() + average.guard.clone();
            }
            average
        };
        let likelihood = match &self.0 {
            Form::Ratio { hazards, value, sd } => {
                let ratio = average(&hazards[0]).hazard / average(&hazards[1]).hazard;
                engine::distributions::normal(ratio, *sd).log_density(*value)
            }
            Form::Counts {
                survival,
                rows,
                gaps,
            } => {
                let log_survival = average(survival).log_survival;
                let column = |of: &dyn Fn(&Counts) -> f64| {
                    engine::column(
                        &rows.iter().map(of).collect::<Vec<_>>(),
                        &log_survival.device(),
                    )
                };
                let at = |end: usize| log_survival.clone().narrow(0, end * rows.len(), rows.len());
                let mut log_alive = at(1) - at(0) + column(&|row| row.expected.unwrap_or(1.0).ln());
                let mut log_dead = log1m_exp(log_alive.clone());
                if let &Some(first) = gaps {
                    // The people's log odds are a soft maximum of the patients' and a free value,
                    // which is near N(0, 1) whether or not the bound binds. The Jacobian makes the
                    // gap's prior flat on the scale of survival.
                    let observed = column(&|row| ((row.r + 0.5) / (row.n - row.r + 0.5)).ln());
                    let error =
                        column(&|row| (1.0 / (row.r + 0.5) + 1.0 / (row.n - row.r + 0.5)).sqrt());
                    let free =
                        observed + error.clone() * coefficients.get(first..first + rows.len());
                    let push = softplus((log_alive - log_dead - free.clone()) / error.clone());
                    let people = free + error * push.clone();
                    (log_alive, log_dead) = (-softplus(-people.clone()), -softplus(people));
                    prior = prior + (log_alive.clone() + log_dead.clone() - push).sum();
                }

                log_alive * column(&|row| row.r)
                    + log_dead * column(&|row| row.n - row.r)
                    + column(&log_choose)
            }
        };
        (likelihood.sum(), prior)
    }
}
