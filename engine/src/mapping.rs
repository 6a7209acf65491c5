//! Tensor code run forwards on the CPU, compiled if it can be and by burn itself if not.

use std::convert::Infallible;
use std::sync::Arc;

use burn_tensor::{Device, Tensor};
use rayon::prelude::*;

use crate::catching::catching;
use crate::lower::{Refusal, lower};
use crate::{Error, Program, column, eager};

type Function = Arc<dyn Fn(Tensor<1>) -> Tensor<1> + Send + Sync>;

/// A function from one vector to another.
pub(crate) enum Mapping {
    Compiled(Program),
    Eager {
        function: Function,
        device: Device,
        outputs: usize,
    },
}

impl Mapping {
    /// `typical` is an input at which to try the function.
    pub(crate) fn new(
        typical: &[f64],
        function: impl Fn(Tensor<1>) -> Tensor<1> + Send + Sync + 'static,
    ) -> Result<Self, Error> {
        match lower(typical.len(), &|_, input| function(input)) {
            Ok(lowered) => Ok(Self::Compiled(Program::of(lowered))),
            Err(Refusal::Invalid(reason)) => Err(Error::Model(reason)),
            Err(_) => {
                let device = eager::flex()?;
                let outputs = catching(|| function(column(typical, &device)).dims()[0])
                    .map_err(Error::Model)?;
                Ok(Self::Eager {
                    function: Arc::new(function),
                    device,
                    outputs,
                })
            }
        }
    }

    pub(crate) fn at(&self, input: &[f64]) -> Vec<f64> {
        match self {
            Self::Compiled(program) => program.at(input),
            Self::Eager {
                function,
                device,
                outputs,
            } => {
                let values = catching(|| {
                    function(column(input, device))
                        .try_into_vec_as::<f64>()
                        .ok()
                });
                values
                    .ok()
                    .flatten()
                    .unwrap_or_else(|| vec![f64::NAN; *outputs])
            }
        }
    }

    /// From a series of draws for each input, one for each element of `then(draw, outputs)`.
    pub(crate) fn over(
        &self,
        inputs: &[&[f64]],
        then: impl Fn(usize, Vec<f64>) -> Vec<f64> + Sync,
    ) -> Vec<Vec<f64>> {
        let one = |draw| {
            then(
                draw,
                self.at(&Vec::from_iter(inputs.iter().map(|series| series[draw]))),
            )
        };
        let draws = inputs.first().map_or(0, |series| series.len());
        let Ok(series) = series_of(draws, |draw| Ok::<_, Infallible>(one(draw)));
        series
    }
}

/// A series for each element of the values of so many draws, or the first draw's error that has one.
pub(crate) fn series_of<E: Send>(
    draws: usize,
    values: impl Fn(usize) -> Result<Vec<f64>, E> + Sync,
) -> Result<Vec<Vec<f64>>, E> {
    /// Draws that are held at once, before they join their series.
    const BATCH: usize = 1024;
    let mut series = Vec::new();
    for first in (0..draws).step_by(BATCH) {
        let batch: Vec<_> = (first..draws.min(first + BATCH))
            .into_par_iter()
            .map(&values)
            .collect();
        let batch = batch.into_iter().collect::<Result<Vec<_>, E>>()?;
        series.resize_with(batch[0].len(), || Vec::with_capacity(draws));
        for (at, series) in series.iter_mut().enumerate() {
            series.extend(batch.iter().map(|values| values[at]));
        }
    }
    Ok(series)
}
