//! Pools the chains of separate runs of one model.

use feedback::{Code, Diagnostic};
use sampler::Target;

use super::{Estimation, FitOptions, Job};
use crate::cohort::Cohort;
use crate::design::Draws;
use crate::error::{Result, refuse};
use crate::spec::Study;

impl Estimation {
    /// Joins `others` to this run. All are by MCMC, of this study, with chains of one length.
    pub fn merged(&self, others: &[&Self], study: Study, cohort: &Cohort) -> Result<Self> {
        let options = FitOptions::default();
        let job = Job::new(study, cohort, &options, &())?;
        if job.posterior.dimension() != self.centre.len()
            || job.design().levels != self.design.levels
        {
            return Err(refuse(
                "merge",
                "the model's map, its evidence or the order of a factor's levels has changed since the fits",
                "restore it, or fit again",
            ));
        }
        let runs = || std::iter::once(self).chain(others.iter().copied());
        let chains: Vec<usize> = runs().flat_map(|run| run.record.chains.clone()).collect();
        let pooled = |value: &dyn Fn(&Self) -> Option<f64>| {
            let weighted =
                runs().map(|run| value(run).unwrap_or(f64::NAN) * run.record.chains.len() as f64);
            weighted.sum::<f64>() / chains.len() as f64
        };
        let mean_deviance =
            |name: &String| pooled(&|run| Some(run.record.deviance.get(name)?.mean));
        let deviances: Vec<f64> = self
            .design
            .source_names()
            .iter()
            .map(mean_deviance)
            .collect();
        let mut merged = Self {
            draws: Draws::new(
                self.design.slots,
                runs().flat_map(|run| run.draws.values()).copied().collect(),
            ),
            stats: runs().flat_map(|run| &run.stats).copied().collect(),
            centre: (0..self.centre.len())
                .map(|at| pooled(&|run| run.centre.get(at).copied()))
                .collect(),
            ..self.clone()
        };
        merged.record.chains = chains;
        merged.record.gradients = runs().map(|run| run.record.gradients).sum();
        merged.record.seconds = runs().map(|run| run.record.seconds).sum();
        // What was said of one run's draws does not hold for them all.
        (merged.record.diagnostics, merged.record.warnings) = Default::default();
        merged.record.note(job.diagnostics.clone());
        merged.assess_chains(findings_on_the_posterior(runs()));
        merged.check_quadrature(cohort)?;
        merged.measure_deviance(&job.model, &job.posterior, &deviances)?;
        Ok(merged)
    }
}

/// The gravest thing that any run found of modes and of tails, which pooled draws cannot show.
fn findings_on_the_posterior<'a>(
    runs: impl Iterator<Item = &'a Estimation> + Clone,
) -> Vec<Diagnostic> {
    let gravest = |code: Code| {
        let all = runs.clone().flat_map(|run| &run.record.diagnostics);
        all.filter(|found| found.code == code)
            .max_by_key(|found| found.is_warning())
            .cloned()
    };
    [Code::SeveralModes, Code::HeavyTails, Code::Improper]
        .into_iter()
        .filter_map(gravest)
        .collect()
}
