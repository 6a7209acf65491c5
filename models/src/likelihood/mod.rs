//! The joint log-posterior of a cohort and its external evidence.

mod block;
mod bootstrap;
mod completed;
mod curvature;
mod lexis;
mod patients;
mod pointwise;
mod search;

use std::sync::Arc;

use engine::{Backend, Device, GaussianPrior, Parameter, Posterior, Program, Tensor, Values};
use feedback::{Code, Diagnostic};

use survival::hazard::{LevelScale, compact};

use crate::cohort::Cohort;
use crate::design::{Coefficients, Design, Draws, Encoded, Resolved, Unknowns};
use crate::error::{Result, refuse};
use crate::evidence::{Evidence, LoadedEvidence, of_survivors, read_sources};
use crate::spec::Study;
pub(crate) use block::Block;
use bootstrap::{Person, people};
pub(crate) use completed::completed;
pub use completed::{LevelProbability, level_probabilities};
use lexis::LexisTable;
use patients::Batch;
pub(crate) use patients::{FollowUp, completions};
pub(crate) use pointwise::of_outcomes;
pub use pointwise::{pointwise_log_likelihood, quadrature_error};
pub(crate) use pointwise::{row_by_row, scores};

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
    fixed: Arc<Fixed>,
    batches: Arc<Vec<Batch>>,
    /// What stands in for the patients, in a model that only guides the sampler.
    table: Option<Arc<LexisTable>>,
}

/// What resampling the patients leaves unchanged.
struct Fixed {
    design: Design,
    unknowns: Unknowns,
    data: Encoded,
    follow_up: FollowUp,
    /// `None` if each row is an observation, or several equal ones.
    people: Option<Vec<Person>>,
    evidence: Vec<Evidence>,
    bayesian: bool,
    diagnostics: Vec<Diagnostic>,
}

/// A [`SurvivalModel`]'s data on a device.
pub struct ModelData {
    blocks: Vec<(Block, Tensor<1>)>,
    evidence: Vec<LoadedEvidence>,
}

impl SurvivalModel {
    /// Resolves a study's model against its cohort.
    pub fn new(study: Study, cohort: &Cohort, inference: Inference) -> Result<Self> {
        let (spec, bayesian) = (study.model, inference == Inference::Bayesian);
        let mut notices = Vec::new();
        let sources = read_sources(study, cohort, &mut notices)?;
        let Resolved {
            mut design,
            mut unknowns,
            encoded,
            mut diagnostics,
        } = Resolved::new(study, cohort, &sources, bayesian)?;
        diagnostics.extend(notices);
        if let Some(gap) = design
            .gaps
            .first()
            .filter(|_| cohort.has_split_rows() && study.data.id.is_some())
        {
            return Err(refuse(
                format!("model.missing.{}", gap.variable),
                "a missing level is summed out row by row, and some people have several rows that differ",
                "give each person one row, or leave out those with gaps by data.complete_cases",
            ));
        }
        let population = cohort.case_mix();
        (sources.iter()).try_for_each(|source| {
            of_survivors(source, &design, &population).map_or(Ok(()), Err)
        })?;
        let resolve =
            |source| Evidence::resolve(source, &mut design, &mut unknowns, &population, bayesian);
        let evidence = sources
            .into_iter()
            .map(resolve)
            .collect::<Result<Vec<_>>>()?;
        let informed = evidence
            .iter()
            .map(Evidence::last_time)
            .fold(design.last_time, f64::max);
        if let Some(knot) = spec
            .knot_times()
            .into_iter()
            .flatten()
            .find(|knot| **knot >= informed && !design.knots().is_empty())
        {
            let problem =
                format!("the knot at {knot} lies past the end of the evidence, at {informed}");
            if !bayesian && design.family.level_scale() == LevelScale::LogHazard {
                return Err(refuse(
                    "model.knots",
                    problem,
                    "remove it, and check model.unit",
                ));
            }
            diagnostics.push(Diagnostic::warning(
                Code::KnotPastEvidence,
                format!("In this model {problem}, so the data say little about the hazard there."),
            ));
        }
        design.slots = unknowns.slots;
        let follow_up = FollowUp::of(cohort, &design)?;
        let weights = cohort.likelihood_weights();
        let batches = Arc::new(follow_up.batches(&design, &encoded, |row| weights[row]));
        let fixed = Fixed {
            design,
            unknowns,
            data: encoded,
            follow_up,
            people: (cohort.has_split_rows() || cohort.is_sample()).then(|| people(cohort)),
            evidence,
            bayesian,
            diagnostics,
        };
        Ok(Self {
            fixed: Arc::new(fixed),
            batches,
            table: None,
        })
    }

    /// The same model of other rows.
    fn of_batches(&self, batches: Vec<Batch>) -> Self {
        Self {
            fixed: self.fixed.clone(),
            batches: Arc::new(batches),
            table: None,
        }
    }

    /// What the draws will mean.
    pub fn design(&self) -> &Design {
        &self.fixed.design
    }

    /// How the model was set up, and what the data cannot estimate well.
    pub fn diagnostics(&self) -> &[Diagnostic] {
        &self.fixed.diagnostics
    }

    /// The log-posterior, or the log-likelihood, on a backend.
    pub fn posterior(&self, backend: Backend) -> Result<Posterior> {
        Ok(Posterior::new(self.clone(), backend)?)
    }

    /// The slots of coefficients that all patients share, and those of random or spatial effects.
    pub(crate) fn coefficient_slots(&self) -> [Vec<usize>; 2] {
        let unknowns = &self.fixed.unknowns;
        let mut slots = [
            unknowns.free.iter().map(|free| free.slot).collect(),
            Vec::new(),
        ];
        for group in &unknowns.groups {
            slots[usize::from(!group.variation.is_penalty())].extend(&group.slots);
        }
        slots
    }

    /// Translates positions of a [`posterior`](Self::posterior), laid end to end, into draws of
    /// the design, and splits their log-densities into each source's deviance.
    pub fn interpret(
        &self,
        posterior: &Posterior,
        positions: &[f64],
        log_densities: &[f64],
    ) -> Result<(Draws, Vec<Vec<f64>>)> {
        let Fixed {
            design,
            unknowns,
            evidence,
            ..
        } = &*self.fixed;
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

    /// The cohort's log-likelihood. With `guarded`, a negative hazard has none.
    fn of_cohort(&self, data: &ModelData, coefficients: &Coefficients, guarded: bool) -> Tensor<1> {
        let of_block = |(block, weights): &(Block, Tensor<1>)| {
            (block.log_likelihood(self.design(), coefficients, guarded) * weights.clone()).sum()
        };
        data.blocks
            .iter()
            .map(of_block)
            .fold(coefficients.zero(), |sum, part| sum + part)
    }

    /// The log prior, then each external source's log-likelihood.
    fn beside_the_cohort(
        &self,
        evidence: &[LoadedEvidence],
        values: &Values,
        coefficients: &Coefficients,
    ) -> Vec<Tensor<1>> {
        let Fixed {
            design,
            unknowns,
            bayesian,
            ..
        } = &*self.fixed;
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
        self.fixed.unknowns.parameters()
    }

    fn load(&self, device: &Device) -> ModelData {
        let Fixed {
            design,
            data,
            follow_up,
            evidence,
            ..
        } = &*self.fixed;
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
        let coefficients = self.fixed.unknowns.coefficients(values);
        let rest = self.beside_the_cohort(&data.evidence, values, &coefficients);
        let tabled = (self.table.iter())
            .map(|table| table.log_likelihood(self.design(), &coefficients, values.device()));
        rest.into_iter().chain(tabled).fold(
            self.of_cohort(data, &coefficients, self.fixed.bayesian),
            |sum, part| sum + part,
        )
    }

    fn gaussian_priors(&self) -> Vec<GaussianPrior> {
        self.fixed.unknowns.hints()
    }
}
