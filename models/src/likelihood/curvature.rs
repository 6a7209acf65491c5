//! The curvature of the cohort's log-likelihood alone, without priors or external evidence.

use engine::{Backend, Device, Model, Parameter, Posterior, Tensor, Values};
use feedback::{Code, Diagnostic};
use linalg::Matrix;
use sampler::Target;

use super::{ModelData, SurvivalModel};
use crate::design::{Coefficients, Draws};
use crate::error::Result;

const SLOTS: &str = "slots";
/// The step of a central difference, along a direction that is about one standard error long.
pub(super) const STEP: f64 = 1e-3;

/// A step forward and a step back from `centre`, along each column of `directions`.
pub(super) fn either_side(centre: &[f64], directions: &Matrix) -> Draws {
    let steps = (0..directions.columns()).flat_map(|along| [(along, STEP), (along, -STEP)]);
    let ends = steps.flat_map(|(along, step)| {
        (0..centre.len()).map(move |slot| centre[slot] + step * directions[(slot, along)])
    });
    Draws::new(centre.len(), ends.collect())
}

struct OfSlots(SurvivalModel);

impl Model for OfSlots {
    type Data = ModelData;

    fn parameters(&self) -> Vec<Parameter> {
        vec![Parameter::real(SLOTS, self.0.design().slots)]
    }

    fn load(&self, device: &Device) -> ModelData {
        self.0.load(device)
    }

    fn log_density(&self, data: &ModelData, values: &Values) -> Tensor<1> {
        let coefficients =
            Coefficients::of_draw(self.0.design(), &self.0.fixed.data, values.get(SLOTS));
        self.0.of_cohort(data, &coefficients, false)
    }
}

impl SurvivalModel {
    /// The slopes of the cohort's log-likelihood along some `directions`, at each of the `points`.
    fn slopes(&self, points: &Draws, directions: &Matrix) -> Result<Vec<Vec<f64>>> {
        let likelihood = Posterior::new(OfSlots(self.clone()), Backend::Fused)?;
        let (mut density, mut gradient) =
            (likelihood.exact_density(), vec![0.0; directions.rows()]);
        let at = |point: &[f64]| {
            (density.evaluate(point, &mut gradient))
                .map_err(|cause| Diagnostic::error(Code::Failed, cause))?;
            Ok(directions.apply_transpose(&gradient))
        };
        points.iter().map(at).collect()
    }

    /// The information in the cohort along some `directions` from a `centre`.
    pub(crate) fn information(&self, centre: &[f64], directions: &Matrix) -> Result<Matrix> {
        let slopes = self.slopes(&either_side(centre, directions), directions)?;
        let size = directions.columns();
        Ok(Matrix::from_fn(size, size, |i, j| {
            (slopes[2 * j + 1][i] - slopes[2 * j][i]) / (2.0 * STEP)
        })
        .symmetrised())
    }

    /// The third derivatives of the log-likelihood, once along direction i and twice along direction j.
    pub(crate) fn skewness(&self, centre: &[f64], directions: &Matrix) -> Result<Matrix> {
        let points = [either_side(centre, directions).values(), centre].concat();
        let slopes = self.slopes(&Draws::new(centre.len(), points), directions)?;
        let size = directions.columns();
        Ok(Matrix::from_fn(size, size, |i, j| {
            (slopes[2 * j][i] + slopes[2 * j + 1][i] - 2.0 * slopes[2 * size][i]) / STEP.powi(2)
        }))
    }
}
