//! Joins the chains of separate runs of one model.

use models::Draws;

use super::store::{checksum, json};
use super::{Fit, FitOptions};
use crate::error::{Error, Result};

impl Fit {
    /// A checksum of the analysis and its design, wherever its files are.
    pub(super) fn model_identity(&self) -> Result<String> {
        let mut analysis = self.analysis.clone();
        analysis.data.file.clear();
        if let Some(path) = analysis
            .background
            .as_mut()
            .and_then(|background| background.life_table.as_mut())
        {
            path.clear();
        }
        Ok(checksum(&json(&(
            analysis.data,
            analysis.background,
            &self.design,
        ))?))
    }

    /// Joins MCMC fits of the same data and model, whose chains were run apart. All chains must
    /// have the same length. It reads the data again, for DIC.
    pub fn merge(fits: &[Self]) -> Result<Self> {
        let [first, _, ..] = fits else {
            return Err(Error::input("merge", "it takes two fits or more", ""));
        };
        let (identity, mut streams) = (first.model_identity()?, Vec::new());
        for (fit, number) in fits.iter().zip(1..) {
            let fault = |problem: &str, remedy| {
                Err(Error::input(
                    format!("fit {number} of {}", fits.len()),
                    problem,
                    remedy,
                ))
            };
            let own = fit
                .record
                .chains
                .iter()
                .map(|&chain| (fit.record.seed, chain));
            match &fit.record {
                record if !record.method.is_mcmc() => {
                    return fault("it has no chains", "merge fits by nuts or hmc");
                }
                _ if !fit.has_inputs_of(first) => {
                    return fault(
                        "it is of other data than the first",
                        "merge runs of one analysis",
                    );
                }
                _ if fit.model_identity()? != identity => {
                    return fault(
                        "it is of another model than the first",
                        "merge runs of one analysis",
                    );
                }
                record if record.interrupted => {
                    return fault("it is partial", "finish it with --resume");
                }
                record if record.draws != first.record.draws => {
                    return fault(
                        "its chains differ in length from the first's",
                        "use the same --draws",
                    );
                }
                _ if own.clone().any(|stream| streams.contains(&stream)) => {
                    return fault(
                        "it repeats a chain of an earlier fit",
                        "give each run its own --first-chain",
                    );
                }
                _ => streams.extend(own),
            }
        }

        let mut merged = first.clone();
        let cohort = first.cohort(&[])?;
        let model = merged
            .analysis
            .resolve(&cohort, first.record.method.inference())?;
        let pooled = |value: &dyn Fn(&Self) -> Option<f64>| {
            let weighted = fits
                .iter()
                .map(|fit| value(fit).unwrap_or(f64::NAN) * fit.record.chains.len() as f64);
            weighted.sum::<f64>() / streams.len() as f64
        };
        merged.draws = Draws::new(
            first.design.slots(),
            fits.iter()
                .flat_map(|fit| fit.draws.values())
                .copied()
                .collect(),
        );
        merged.stats = fits.iter().flat_map(|fit| &fit.stats).copied().collect();
        merged.centre = (0..first.centre.len())
            .map(|at| pooled(&|fit| fit.centre.get(at).copied()))
            .collect();
        merged.record.chains = streams.iter().map(|&(_, chain)| chain).collect();
        merged.record.gradients = fits.iter().map(|fit| fit.record.gradients).sum();
        merged.record.seconds = fits.iter().map(|fit| fit.record.seconds).sum();
        merged.record.warnings = model.warnings().to_vec();
        merged.assess_chains();
        merged.check_quadrature(&cohort)?;
        let posterior = FitOptions::default().posterior(&model)?;
        if sampler::Target::dimension(&posterior) != merged.centre.len() {
            return Err(Error::input(
                "merge",
                "the model's map or evidence has changed since the fits",
                "restore it, or fit again",
            ));
        }
        let mean_deviance =
            |name: &String| pooled(&|fit| Some(fit.record.deviance.get(name)?.mean));
        merged.measure_deviance(
            &model,
            &posterior,
            &first
                .source_names()
                .iter()
                .map(mean_deviance)
                .collect::<Vec<_>>(),
        )?;
        Ok(merged)
    }
}
