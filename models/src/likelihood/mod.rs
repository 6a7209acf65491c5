//! The joint log-posterior of a cohort and its external evidence.

mod block;
mod patients;
mod pointwise;

use std::sync::Arc;

use engine::burn::IndexingUpdateOp;
use engine::{Backend, Device, GaussianPrior, Int, Parameter, Posterior, Program, Tensor, Values};
use rand::SeedableRng;
use rand::rngs::ChaCha8Rng;
use rand_distr::{Binomial, Distribution as _};
use survival::hazard::compact;

use crate::cohort::{Cohort, DataSpec};
use crate::design::{Builder, Design, Encoded, Resolved, Unknowns};
use crate::error::{Result, refuse};
use crate::external::{Evidence, ExternalSpec, LoadedEvidence};
use crate::predict::Draws;
use crate::spec::ModelSpec;
pub(crate) use block::{Block, forbid_negative};
use patients::Batch;
pub(crate) use patients::{FollowUp, completions};
pub use pointwise::{
    LevelProbability, level_probabilities, pointwise_log_likelihood, quadrature_error,
};

/// `target[index[i]] += values[i]`
pub(crate) fn add_at(target: Tensor<1>, index: Tensor<1, Int>, values: Tensor<1>) -> Tensor<1> {
    target.select_assign(0, index, values, IndexingUpdateOp::Add)
}

/// What a model is built for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Inference {
    /// The posterior, with priors and penalties.
    Bayesian,
    /// The likelihood alone.
    MaximumLikelihood,
}

/// A survival model with its data, ready for a backend. Cloning shares the data.
#[derive(Clone)]
pub struct SurvivalModel {
    shared: Arc<Shared>,
    batches: Arc<Vec<Batch>>,
}

struct Shared {
    design: Design,
    unknowns: Unknowns,
    data: Encoded,
    follow_up: FollowUp,
    evidence: Vec<Evidence>,
    bayesian: bool,
    notices: Vec<String>,
    warnings: Vec<String>,
}

/// A [`SurvivalModel`]'s data on a device.
pub struct ModelData {
    blocks: Vec<(Block, Tensor<1>)>,
    evidence: Vec<LoadedEvidence>,
}

impl SurvivalModel {
    /// Resolves a model against the cohort that `data` describes.
    pub fn new(
        spec: &ModelSpec,
        data: &DataSpec,
        external: &[ExternalSpec],
        cohort: &Cohort,
        inference: Inference,
    ) -> Result<Self> {
        let bayesian = inference == Inference::Bayesian;
        let Resolved {
            mut design,
            mut unknowns,
            encoded,
            mut notices,
            mut warnings,
        } = Builder::resolve(spec, data, cohort, bayesian)?;
        let mut evidence = Vec::new();
        for source in external {
            evidence.push(Evidence::resolve(
                source,
                &mut design,
                &mut unknowns,
                cohort,
                bayesian,
                &mut notices,
            )?);
        }
        let informed = evidence
            .iter()
            .map(Evidence::last_time)
            .fold(design.last_time, f64::max);
        if let Some(knot) = spec
            .knots
            .iter()
            .flatten()
            .find(|knot| **knot >= informed && !design.knots().is_empty())
        {
            let problem =
                format!("the knot at {knot} lies past the end of the evidence, at {informed}");
            if !bayesian && !design.family.can_be_negative() {
                return Err(refuse(
                    "model.knots",
                    problem,
                    "remove it, and check model.unit",
                ));
            }
            warnings.push(format!(
                "In this model {problem}, so the data say little about the hazard there."
            ));
        }
        design.slots = unknowns.slots;
        let follow_up = FollowUp::of(cohort, &design)?;
        let batches = Arc::new(follow_up.batches(&design, &encoded));
        let shared = Shared {
            design,
            unknowns,
            data: encoded,
            follow_up,
            evidence,
            bayesian,
            notices,
            warnings,
        };
        Ok(Self {
            shared: Arc::new(shared),
            batches,
        })
    }

    /// What the draws will mean.
    pub fn design(&self) -> &Design {
        &self.shared.design
    }

    /// What the user should know about how the model was set up.
    pub fn notices(&self) -> &[String] {
        &self.shared.notices
    }

    /// What the data cannot estimate well.
    pub fn warnings(&self) -> &[String] {
        &self.shared.warnings
    }

    /// The log-posterior, or the log-likelihood, on a backend.
    pub fn posterior(&self, backend: Backend) -> Result<Posterior> {
        Ok(Posterior::new(self.clone(), backend)?)
    }

    /// The same model of a bootstrap sample of the patients.
    #[must_use]
    pub fn resampled(&self, seed: u64, replicate: u64) -> Self {
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        random.set_stream(replicate);
        let mut weight_left: f64 = self.batches.iter().flat_map(|batch| &batch.weights).sum();
        let mut patients_left = weight_left.round() as u64;
        // A multinomial draw is a chain of binomial ones.
        let mut times_drawn = |weight: f64| {
            let share = (weight / weight_left.max(weight)).min(1.0);
            let count =
                Binomial::new(patients_left, share).map_or(0, |chance| chance.sample(&mut random));
            (weight_left, patients_left) = (weight_left - weight, patients_left - count);
            count as f64
        };
        let resample = |batch: &Batch| {
            let drawn = batch
                .rows
                .iter()
                .zip(&batch.weights)
                .map(|(&row, &weight)| (row, times_drawn(weight)));
            let (rows, weights) = drawn.filter(|(_, count)| *count > 0.0).unzip();
            Batch { rows, weights }
        };
        let batches = self
            .batches
            .iter()
            .map(resample)
            .filter(|batch| !batch.rows.is_empty());
        Self {
            shared: self.shared.clone(),
            batches: Arc::new(batches.collect()),
        }
    }

    /// Translates positions of a [`posterior`](Self::posterior), laid end to end, into draws of
    /// the design, and splits their log-densities into each source's deviance.
    pub fn interpret(
        &self,
        posterior: &Posterior,
        positions: &[f64],
        log_densities: &[f64],
    ) -> Result<(Draws, Vec<Vec<f64>>)> {
        let Shared {
            design,
            unknowns,
            evidence,
            ..
        } = &*self.shared;
        let dimension = sampler::Target::dimension(posterior);
        let program = Program::compile(dimension, |device, joined| {
            let values = unknowns.values(&joined);
            let coefficients = unknowns.coefficients(&values);
            let loaded: Vec<_> = evidence
                .iter()
                .map(|source| source.load(design, device))
                .collect();
            let mut outputs = vec![coefficients.all()];
            outputs.extend(self.beside_the_cohort(&loaded, &values, &coefficients));
            Tensor::cat(outputs, 0)
        })?;
        let (mut runner, mut output) = (program.runner(), vec![0.0; program.outputs()]);
        let (mut slots, mut deviances) = (Vec::new(), vec![Vec::new(); 1 + evidence.len()]);
        for (index, position) in positions.chunks_exact(dimension).enumerate() {
            runner.run(&posterior.constrain(position), &mut output);
            let (draw, parts) = output.split_at(design.slots);
            slots.extend_from_slice(draw);
            if let Some(log_density) = log_densities.get(index) {
                // The cohort's part is what remains, which spares a second pass over the patients.
                let cohort =
                    log_density - posterior.log_jacobian(position) - parts.iter().sum::<f64>();
                let sources = std::iter::once(&cohort).chain(&parts[1..]);
                deviances
                    .iter_mut()
                    .zip(sources)
                    .for_each(|(deviances, part)| deviances.push(-2.0 * part));
            }
        }
        Ok((Draws::new(design.slots, slots), deviances))
    }

    /// The log prior, then each external source's log-likelihood.
    fn beside_the_cohort(
        &self,
        evidence: &[LoadedEvidence],
        values: &Values,
        coefficients: &crate::design::Coefficients,
    ) -> Vec<Tensor<1>> {
        let Shared {
            design,
            unknowns,
            bayesian,
            ..
        } = &*self.shared;
        let mut parts = vec![if *bayesian {
            unknowns.log_prior(values, coefficients)
        } else {
            coefficients.zero()
        }];
        for source in evidence {
            let (likelihood, prior) = source.log_density(design, coefficients, *bayesian);
            parts[0] = parts[0].clone() + prior;
            parts.push(likelihood);
        }
        parts
    }
}

impl engine::Model for SurvivalModel {
    type Data = ModelData;

    fn parameters(&self) -> Vec<Parameter> {
        self.shared.unknowns.parameters()
    }

    fn load(&self, device: &Device) -> ModelData {
        let Shared {
            design,
            data,
            follow_up,
            evidence,
            ..
        } = &*self.shared;
        let block = |batch: &Batch| {
            (
                Block::new(design, data, Some(follow_up), &batch.rows, device),
                compact(&batch.weights, device),
            )
        };
        ModelData {
            blocks: self.batches.iter().map(block).collect(),
            evidence: evidence
                .iter()
                .map(|source| source.load(design, device))
                .collect(),
        }
    }

    fn log_density(&self, data: &ModelData, values: &Values) -> Tensor<1> {
        let Shared {
            design,
            unknowns,
            bayesian,
            ..
        } = &*self.shared;
        let coefficients = unknowns.coefficients(values);
        let cohort = data.blocks.iter().map(|(block, weights)| {
            (block.log_likelihood(design, &coefficients, *bayesian) * weights.clone()).sum()
        });
        let rest = self.beside_the_cohort(&data.evidence, values, &coefficients);
        cohort
            .chain(rest)
            .fold(coefficients.zero(), |sum, part| sum + part)
    }

    fn gaussian_priors(&self) -> Vec<GaussianPrior> {
        self.shared.unknowns.hints()
    }
}
