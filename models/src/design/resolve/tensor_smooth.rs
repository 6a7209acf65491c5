//! The prior of a tensor smooth. A product of curves is as rough as their roughnesses multiplied, and
//! has that times Σₘ 1 / σₘ² for its precision, over the margins m along which it bends.
//!
//! Products that bend along the same margins thus have one weight, as under `t2` in mgcv. That lets the
//! sampler follow them exactly, whichever scale shrinks.

use super::builder::Builder;
use super::priors::{CURVE_SCALE, Class, NUMBER_CHANGE_SCALE};
use crate::design::{Basis, Feature, Numeric, Variation};
use crate::error::Result;
use crate::formula::{Part, TensorSmooth};

/// A coefficient's roughness along each margin, and last along follow-up.
pub(crate) type Roughness = Vec<f64>;

fn roughness_of(numeric: &Numeric) -> f64 {
    let weights = Vec::from_iter(numeric.terms.iter().map(|(_, weight)| *weight));
    match numeric.terms.last() {
        Some((Basis::Natural { spline, .. }, _)) => spline.roughness(&weights, &weights),
        _ => 0.0,
    }
}

impl Builder<'_> {
    /// That of a feature times its function of `time`, unless the tensor leaves it unpenalised.
    pub(crate) fn roughness(
        &self,
        tensor: &TensorSmooth,
        feature: &Feature,
        time: Option<usize>,
    ) -> Option<Roughness> {
        let along = |margin: &Part| {
            let curves = (feature.numeric.iter()).filter(|curve| curve.variable == margin.variable);
            curves.map(roughness_of).sum::<f64>()
        };
        let bends = tensor.varying
            && time.is_some_and(|j| j > 0 || self.is_penalised(j) || self.design.family.is_local());
        let margins = Vec::from_iter(tensor.margins.iter().map(along).chain([f64::from(bends)]));
        let size = time.filter(|_| !bends).map_or(1.0, |j| {
            self.moments_of(&self.design.time_basis[feature.first_function + j])[1]
        });
        let rough = margins.iter().copied().filter(|roughness| *roughness > 0.0);
        let product = size * rough.reduce(|a, b| a * b)?;
        Some(Vec::from_iter(
            (margins.iter()).map(|&roughness| product * f64::from(roughness > 0.0)),
        ))
    }

    pub(crate) fn add_tensor(
        &mut self,
        tensor: &TensorSmooth,
        prefix: &str,
        members: Vec<(usize, Roughness)>,
    ) -> Result<()> {
        let name = format!("{prefix}{}", tensor.name());
        let margins = tensor
            .margins
            .iter()
            .map(Part::subject)
            .chain(["follow-up".to_owned()]);
        let (mut scales, mut shares) = (Vec::new(), Vec::new());
        for (at, margin) in margins.enumerate() {
            let roughnesses = Vec::from_iter(members.iter().map(|(_, roughness)| roughness[at]));
            if roughnesses.iter().any(|share| *share > 0.0) {
                scales.push(self.scale(
                    format!("sd({name})[{margin}]"),
                    Class::Smooth,
                    if at < tensor.margins.len() {
                        CURVE_SCALE
                    } else {
                        NUMBER_CHANGE_SCALE
                    },
                )?);
                shares.push(roughnesses);
            }
        }
        if !members.is_empty() {
            let slots = members.into_iter().map(|(slot, _)| slot).collect();
            self.add_group(name, slots, Variation::Tensor(shares), scales);
        }
        Ok(())
    }
}
