//! Hints about Gaussian priors of unknown scale, which let the sampler remove funnels.

use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use sampler::{GaussianBlock, Weights};

use crate::parameter::{Constraint, constrain_all};
use crate::{Error, Parameter};

type Entries = Vec<(usize, usize, f64)>;

/// A hint that a `real` parameter has a Gaussian prior of mean zero, whose scales are parameters too.
///
/// It only guides the sampler: the model's log-density must still hold the prior.
#[derive(Clone)]
pub struct GaussianPrior {
    parameter: String,
    scales: Vec<String>,
    /// None for independent elements.
    structures: Option<Vec<Entries>>,
    weights: Weights,
    levels: Option<Entries>,
}

impl GaussianPrior {
    /// Every element of `parameter` is N(0, `scale`²), where `scale` has one element.
    pub fn independent(parameter: impl Into<String>, scale: impl Into<String>) -> Self {
        Self {
            parameter: parameter.into(),
            scales: vec![scale.into()],
            structures: None,
            weights: Arc::new(|scales| vec![scales[0].powi(-2)]),
            levels: None,
        }
    }

    /// The precision is `Σ weights[k] · structures[k]`.
    ///
    /// Each structure is a symmetric matrix as `(row, column, value)`, both triangles. `weights`
    /// is given the elements of the parameters named in `scales`, on their natural scales.
    pub fn structured(
        parameter: impl Into<String>,
        scales: Vec<String>,
        structures: Vec<Vec<(usize, usize, f64)>>,
        weights: impl Fn(&[f64]) -> Vec<f64> + Send + Sync + 'static,
    ) -> Self {
        Self {
            parameter: parameter.into(),
            scales,
            structures: Some(structures),
            weights: Arc::new(weights),
            levels: None,
        }
    }

    /// Says that each data row sees one entry of `Bθ`, with `B` as `(level, element, value)`.
    ///
    /// The sampler can then measure the curvature of a long parameter in a few gradients.
    #[must_use]
    pub fn with_levels(mut self, levels: Vec<(usize, usize, f64)>) -> Self {
        self.levels = Some(levels);
        self
    }

    /// The same hint in unconstrained coordinates.
    pub(crate) fn resolve(self, parameters: &[Parameter]) -> Result<GaussianBlock, Error> {
        let (parameter, coefficients) = locate(parameters, &self.parameter)?;
        if parameter.constraint() != Constraint::Real {
            let problem = "a Gaussian prior needs a `real` parameter";
            return Err(fault(&self.parameter, problem));
        }
        let (mut named, mut scales) = (Vec::new(), Vec::new());
        for name in &self.scales {
            let (parameter, coordinates) = locate(parameters, name)?;
            named.push(parameter.clone());
            scales.extend(coordinates);
        }
        if self.structures.is_none() && scales.len() != 1 {
            let problem = "the scale of independent elements must be one number";
            return Err(fault(&self.scales[0], problem));
        }
        let (len, weights) = (coefficients.len(), self.weights);
        let structures = self.structures.unwrap_or_else(|| interleaved(len, 1));
        if structures
            .iter()
            .flatten()
            .any(|&(i, j, _)| i.max(j) >= len)
            || self.levels.iter().flatten().any(|&(_, j, _)| j >= len)
        {
            let problem = "its Gaussian prior has an entry past its last element";
            return Err(fault(&self.parameter, problem));
        }
        Ok(GaussianBlock {
            coefficients,
            scales,
            structures,
            weights: Arc::new(move |free| weights(&constrain_all(&named, free).0)),
            levels: self.levels,
        })
    }
}

/// A diagonal structure for each position in the runs of `size` among `len` elements.
pub(crate) fn interleaved(len: usize, size: usize) -> Vec<Entries> {
    let every = |first| (first..len).step_by(size).map(|i| (i, i, 1.0)).collect();
    (0..size).map(every).collect()
}

impl fmt::Debug for GaussianPrior {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("GaussianPrior")
            .field("parameter", &self.parameter)
            .field("scales", &self.scales)
            .finish_non_exhaustive()
    }
}

fn fault(name: &str, problem: &str) -> Error {
    Error::Parameter {
        name: name.to_owned(),
        problem: problem.to_owned(),
    }
}

/// A parameter and its unconstrained coordinates.
fn locate<'a>(
    parameters: &'a [Parameter],
    name: &str,
) -> Result<(&'a Parameter, Range<usize>), Error> {
    let index = (parameters.iter())
        .position(|parameter| parameter.name() == name)
        .ok_or_else(|| fault(name, "a Gaussian prior names it, but it is not declared"))?;
    let start: usize = parameters[..index].iter().map(Parameter::dimension).sum();
    Ok((
        &parameters[index],
        start..start + parameters[index].dimension(),
    ))
}
