//! Tensor code to first order about a point.

use burn_tensor::{Device, Tensor};

use crate::Error;
use crate::lower::{Lowered, lower};
use crate::machine::Workspace;
use crate::plan::Plan;

/// The value of a function from one vector to another at a point, and its derivatives there.
#[doc(hidden)]
#[derive(Debug)]
pub struct Tangent {
    point: Vec<f64>,
    value: Vec<f64>,
    /// A row for each output.
    slopes: Vec<Vec<f64>>,
}

impl Tangent {
    /// Differentiates `build` at each of some `points` of `inputs` values. Each output has its own
    /// reverse sweep, and all share one pass over the rows.
    pub fn at_each(
        inputs: usize,
        points: Vec<Vec<f64>>,
        build: impl Fn(&Device, Tensor<1>) -> Tensor<1>,
    ) -> Result<Vec<Self>, Error> {
        let Lowered {
            mut graph,
            input,
            output,
            outputs,
        } = lower(inputs, &build).map_err(|refusal| Error::Model(refusal.to_string()))?;
        let mut tables = vec![graph.store(output, outputs)];
        for row in 0..outputs {
            let element = graph.element(output, row);
            tables.push(graph.gradient(element, input));
        }
        let plan = Plan::new(&graph, input, &tables);
        let mut workspace = Workspace::new(&plan);
        let at = |point: Vec<f64>| {
            workspace.input().copy_from_slice(&point);
            workspace.run();
            Self {
                point,
                value: workspace.output(0).to_vec(),
                slopes: (1..=outputs)
                    .map(|row| workspace.output(row).to_vec())
                    .collect(),
            }
        };
        Ok(points.into_iter().map(at).collect())
    }

    /// The function at `input`, to first order.
    pub fn of(&self, input: &[f64]) -> Vec<f64> {
        let step = Vec::from_iter(input.iter().zip(&self.point).map(|(x, point)| x - point));
        (self.value.iter().zip(&self.slopes))
            .map(|(value, slopes)| value + linalg::dot(slopes, &step))
            .collect()
    }
}
