//! Hints about Gaussian priors of unknown scale, which let the sampler remove funnels.

use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use sampler::{GaussianBlock, Weights};

use crate::centring::{Centring, Function, factorise};
use crate::parameter::{Constraint, constrain_all};
use crate::{Error, Parameter};

type Entries = Vec<(usize, usize, f64)>;

/// A hint that a `real` parameter has a Gaussian prior whose scales are parameters too. Its mean is
/// zero unless [`around`](Self::around) or [`with_mean`](Self::with_mean) gives one.
///
/// It only guides the sampler: the model's log-density must still hold the prior.
#[derive(Clone)]
pub struct GaussianPrior {
    parameter: String,
    scales: Vec<String>,
    form: Form,
    /// The weights of the structures, or the covariance of a group.
    weights: Weights,
    levels: Option<Entries>,
    /// The parameters on which the mean depends, and how.
    mean: Option<(Vec<String>, Weights)>,
}

#[derive(Clone)]
enum Form {
    Independent,
    Structured(Vec<Entries>),
    /// Independent groups of so many correlated components.
    Correlated(usize),
}

impl GaussianPrior {
    /// Every element of `parameter` is N(0, `scale`²), where `scale` has one element.
    pub fn independent(parameter: impl Into<String>, scale: impl Into<String>) -> Self {
        Self {
            parameter: parameter.into(),
            scales: vec![scale.into()],
            form: Form::Independent,
            mean: None,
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
            form: Form::Structured(structures),
            mean: None,
            weights: Arc::new(weights),
            levels: None,
        }
    }

    /// Each run of `components` consecutive elements, such as one group's intercept and slope, has
    /// the same covariance, and the runs are independent.
    ///
    /// `covariance` is given the elements of the parameters named in `scales`, on their natural
    /// scales, and returns the matrix row by row.
    pub fn correlated(
        parameter: impl Into<String>,
        components: usize,
        scales: Vec<String>,
        covariance: impl Fn(&[f64]) -> Vec<f64> + Send + Sync + 'static,
    ) -> Self {
        Self {
            form: Form::Correlated(components),
            ..Self::structured(parameter, scales, Vec::new(), covariance)
        }
    }

    /// The mean is the parameter `mean`, repeated as in [`with_mean`](Self::with_mean).
    #[must_use]
    pub fn around(self, mean: impl Into<String>) -> Self {
        self.with_mean(vec![mean.into()], <[f64]>::to_vec)
    }

    /// The mean is a smooth function of the elements of some `parameters`, on their natural scales.
    ///
    /// Its values repeat until they cover the parameter, so it may return one for all elements, one
    /// for each component of a group, or one for each element. Every gradient calls it twice for
    /// each of its arguments. The posterior's unconstrained coordinates are then deviations from it.
    #[must_use]
    pub fn with_mean(
        mut self,
        parameters: Vec<String>,
        mean: impl Fn(&[f64]) -> Vec<f64> + Send + Sync + 'static,
    ) -> Self {
        self.mean = Some((parameters, Arc::new(mean)));
        self
    }

    /// Says that each data row sees one entry of `Bθ`, with `B` as `(level, element, value)`.
    ///
    /// The sampler can then measure the curvature of a long parameter in a few gradients.
    #[must_use]
    pub fn with_levels(mut self, levels: Vec<(usize, usize, f64)>) -> Self {
        self.levels = Some(levels);
        self
    }

    /// The same hint in unconstrained coordinates, and the shear that it needs, if any.
    fn resolve(
        self,
        parameters: &[Parameter],
        initial: &[f64],
    ) -> Result<(GaussianBlock, Option<Centring>), Error> {
        let require = |holds: bool, problem: &str| match holds {
            true => Ok(()),
            false => Err(fault(&self.parameter, problem)),
        };
        let (parameter, coefficients) = locate(parameters, &self.parameter)?;
        let len = coefficients.len();
        let is_real = parameter.constraint() == Constraint::Real;
        require(is_real, "a Gaussian prior needs a `real` parameter")?;
        let mut weights = of_coordinates(parameters, &self.scales, self.weights)?;

        let mut loadings = None;
        let structures: Vec<Entries> = match self.form {
            Form::Independent if weights.inputs.len() != 1 => {
                let problem = "the scale of independent elements must be one number";
                return Err(fault(&self.scales[0], problem));
            }
            Form::Independent => interleaved(len, 1),
            Form::Structured(structures) => structures,
            Form::Correlated(size) => {
                require(
                    size > 0 && len.is_multiple_of(size),
                    "its length is no multiple of its Gaussian prior's components",
                )?;
                require(
                    weights.at(initial).len() == size * size,
                    "its Gaussian prior's covariance needs an entry for each pair of components",
                )?;
                let (covariance, same) = (weights.map.clone(), weights.map.clone());
                let lower = Function {
                    inputs: weights.inputs.clone(),
                    map: Arc::new(move |free| factorise(&same(free), size).0),
                };
                loadings = Some((size, lower));
                weights.map = Arc::new(move |free| {
                    let (_, variances) = factorise(&covariance(free), size);
                    variances.into_iter().map(f64::recip).collect()
                });
                interleaved(len, size)
            }
        };
        require(
            structures.iter().flatten().all(|&(i, j, _)| i.max(j) < len)
                && self.levels.iter().flatten().all(|&(_, j, _)| j < len),
            "its Gaussian prior has an entry past its last element",
        )?;
        let mean = (self.mean)
            .map(|(names, mean)| of_coordinates(parameters, &names, mean))
            .transpose()?;
        require(
            (mean.iter()).all(|mean| len.is_multiple_of(mean.at(initial).len())),
            "its length is no multiple of its Gaussian prior's mean's",
        )?;
        let centring = (mean.is_some() || loadings.is_some()).then(|| Centring {
            coefficients: coefficients.clone(),
            mean,
            loadings,
        });
        let block = GaussianBlock {
            coefficients,
            scales: weights.inputs,
            structures,
            weights: weights.map,
            levels: self.levels,
        };
        Ok((block, centring))
    }
}

/// A diagonal structure for each position in the runs of `size` among `len` elements.
pub(crate) fn interleaved(len: usize, size: usize) -> Vec<Entries> {
    let every = |first| (first..len).step_by(size).map(|i| (i, i, 1.0)).collect();
    (0..size).map(every).collect()
}

/// The priors' blocks, and their shears in an order in which each mean is ready before it is used.
pub(crate) fn resolve_all(
    priors: Vec<GaussianPrior>,
    parameters: &[Parameter],
    initial: &[f64],
) -> Result<(Vec<GaussianBlock>, Vec<Centring>), Error> {
    let (mut blocks, mut waiting, mut ordered) = (Vec::new(), Vec::new(), Vec::new());
    for prior in priors {
        let name = prior.parameter.clone();
        let (block, centring) = prior.resolve(parameters, initial)?;
        blocks.push(block);
        waiting.extend(centring.map(|centring| (name, centring)));
    }
    while let Some((name, _)) = waiting.first() {
        let ready = (waiting.iter())
            .position(|(_, own)| !waiting.iter().any(|(_, other)| own.follows(other)))
            .ok_or_else(|| fault(name, "the means of the Gaussian priors form a circle"))?;
        ordered.push(waiting.remove(ready).1);
    }
    Ok((blocks, ordered))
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

/// A function of the named parameters' natural values, as one of their unconstrained coordinates.
fn of_coordinates(
    parameters: &[Parameter],
    names: &[String],
    natural: Weights,
) -> Result<Function, Error> {
    let (mut named, mut inputs) = (Vec::new(), Vec::new());
    for name in names {
        let (parameter, coordinates) = locate(parameters, name)?;
        named.push(parameter.clone());
        inputs.extend(coordinates);
    }
    Ok(Function {
        inputs,
        map: Arc::new(move |free| natural(&constrain_all(&named, free).0)),
    })
}
