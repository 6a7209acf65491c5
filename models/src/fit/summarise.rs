//! Summaries, diagnostics and deviances of a fit's draws.

use engine::Posterior;
use feedback::{Code, Diagnostic};
use rayon::prelude::*;
use sampler::diagnostics::{Summary, summarise};
use sampler::verdict::assess;
use sampler::{Chain, Run, Target};

use super::record::finite;
use super::{Deviance, Estimation, ParameterSummary};
use crate::design::Draws;
use crate::error::Result;
use crate::likelihood::SurvivalModel;

pub(super) fn mean_position(positions: &[f64], dimension: usize) -> Vec<f64> {
    Draws::new(dimension, positions.to_vec()).centre()
}

fn log_densities(posterior: &Posterior, positions: &[f64]) -> Result<Vec<f64>> {
    let (mut density, mut gradient) = (posterior.exact_density(), vec![0.0; posterior.dimension()]);
    let values = positions
        .chunks(posterior.dimension())
        .map(|position| density.evaluate(position, &mut gradient));
    values
        .map(|value| value.map_err(|cause| Diagnostic::error(Code::Failed, cause)))
        .collect()
}

/// Each source's mean deviance over the draws at which it is finite.
pub(super) fn means(deviances: &[Vec<f64>]) -> Vec<f64> {
    let mean = |values: &Vec<f64>| {
        let finite = values.iter().filter(|value| value.is_finite());
        finite.clone().sum::<f64>() / finite.count() as f64
    };
    deviances.iter().map(mean).collect()
}

impl Estimation {
    pub(super) fn parameter_summaries(&self) -> Vec<Summary> {
        // Neighbouring parameters share the processor's reads of each draw.
        const TOGETHER: usize = 16;
        let of_some = |indices: Vec<usize>| {
            let mut columns = vec![Vec::with_capacity(self.draws.len()); indices.len()];
            for draw in self.kept_draws() {
                (columns.iter_mut().zip(&indices))
                    .for_each(|(column, &index)| column.push(self.design.parameter(index, draw)));
            }
            let length = self.record.draws.max(1);
            (columns.into_par_iter())
                .map(move |column| summarise(&Vec::from_iter(column.chunks(length))))
        };
        let parameters = (0..self.design.reported.len()).into_par_iter();
        parameters.chunks(TOGETHER).flat_map(of_some).collect()
    }

    pub(super) fn summarise_draws(&mut self) {
        self.record_summaries(&self.parameter_summaries());
    }

    fn record_summaries(&mut self, summaries: &[Summary]) {
        let names = self.design.names();
        let mcmc = self.record.method.is_mcmc();
        let row = |(name, s): (String, &Summary)| {
            ParameterSummary::new(
                name,
                [s.mean, s.sd, s.q2_5, s.q50, s.q97_5],
                mcmc.then_some(s),
            )
        };
        self.summary = names.into_iter().zip(summaries).map(row).collect();
    }

    /// The estimate, with errors from the bootstrap if there was one, or else from the curvature.
    pub(super) fn summarise_maximum(&mut self, covariance: &[f64]) {
        let estimate = self.draws.centre();
        let resampled = self.record.bootstrap.map(|_| self.parameter_summaries());
        let row = |(index, name): (usize, String)| {
            let value = self.design.parameter(index, &estimate);
            let (sd, [lower, upper]) = match resampled.as_ref().map(|summaries| &summaries[index]) {
                Some(summary) => (summary.sd, [summary.q2_5, summary.q97_5]),
                None => self.design.delta_method(index, &estimate, covariance),
            };
            ParameterSummary::new(name, [value, sd, lower, value, upper], None)
        };
        self.summary = self
            .design
            .names()
            .into_iter()
            .enumerate()
            .map(row)
            .collect();
    }

    /// Judges stored chains, together with what their runs `found` that no draws can show.
    pub(super) fn assess_chains(&mut self, found: Vec<Diagnostic>) {
        let (length, design) = (self.record.draws, self.design.clone());
        let chains = self
            .draws
            .values()
            .chunks(length * self.design.slots)
            .zip(self.stats.chunks(length));
        let chains = chains.map(|(slots, stats)| Chain {
            positions: slots.to_vec(),
            stats: stats.to_vec(),
        });
        let mut run = Run::new(
            chains.collect(),
            self.record.gradients,
            self.record.interrupted,
        );
        run.diagnostics = found;
        let values = |draw: &[f64]| {
            (0..design.reported.len())
                .map(|index| design.parameter(index, draw))
                .collect()
        };
        self.record_verdict(&self.parameter_summaries(), &run, &values);
    }

    /// `values` turns one of the run's positions into the reported parameters.
    pub(super) fn record_verdict(
        &mut self,
        summaries: &[Summary],
        run: &Run,
        values: &dyn Fn(&[f64]) -> Vec<f64>,
    ) {
        self.record_summaries(summaries);
        let assessment = assess(&self.design.names(), summaries, run, values);
        self.record.converged = assessment.converged;
        self.record.divergences = Some(assessment.divergences);
        self.record.deepest_trees = Some(assessment.deepest_trees);
        self.record.ebfmi = assessment.ebfmi.into_iter().map(finite).collect();
        self.record.note(assessment.diagnostics);
    }

    /// Records each source's mean deviance, and its DIC from the deviance at the centre.
    pub(super) fn measure_deviance(
        &mut self,
        model: &SurvivalModel,
        posterior: &Posterior,
        means: &[f64],
    ) -> Result<()> {
        let (_, at_centre) = model.interpret(
            posterior,
            &self.centre,
            &log_densities(posterior, &self.centre)?,
        )?;
        self.record_deviance(means, Some(&at_centre.concat()));
        Ok(())
    }

    pub(super) fn record_deviance(&mut self, means: &[f64], at_centre: Option<&[f64]>) {
        let deviance = |(index, name): (usize, String)| {
            let dic = at_centre.and_then(|at_centre| finite(2.0 * means[index] - at_centre[index]));
            Some((
                name,
                Deviance {
                    mean: finite(means[index])?,
                    dic,
                },
            ))
        };
        self.record.deviance = self
            .design
            .source_names()
            .into_iter()
            .enumerate()
            .filter_map(deviance)
            .collect();
    }
}
