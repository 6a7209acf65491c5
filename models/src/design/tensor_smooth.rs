//! The prior of a tensor smooth. Each margin's curves have independent roughnesses, so a product of
//! them has the precision Σₘ roughnessₘ / σₘ², as under `te` in mgcv.

use super::builder::Builder;
use super::priors::Class;
use super::{Basis, Feature, Numeric, Variation};
use crate::error::Result;
use crate::formula::{Part, TensorSmooth};
use crate::spec::Distribution;

/// A coefficient's roughness along each margin, and last along follow-up.
pub(super) type Roughness = Vec<f64>;

fn roughness_of(numeric: &Numeric) -> f64 {
    let weights = Vec::from_iter(numeric.terms.iter().map(|(_, weight)| *weight));
    match numeric.terms.last() {
        Some((Basis::Natural { spline, .. }, _)) => spline.roughness(&weights, &weights),
        _ => 0.0,
    }
}

impl Builder<'_> {
    /// That of a feature times its function of `time`, unless the tensor leaves it unpenalised.
    pub(super) fn roughness(
        &self,
        tensor: &TensorSmooth,
        feature: &Feature,
        time: Option<usize>,
    ) -> Option<Roughness> {
        let size = time.map_or(1.0, |j| {
            self.moments_of(&self.design.time_basis[feature.first_function + j])[1]
        });
        let along = |margin: &Part| {
            let own = feature
                .numeric
                .iter()
                .filter(|numeric| numeric.variable == margin.variable);
            size * own.map(roughness_of).sum::<f64>()
        };
        let bends = tensor.varying && time.is_some_and(|j| j > 0 || self.design.family.is_local());
        let roughness = Vec::from_iter(tensor.margins.iter().map(along).chain([f64::from(bends)]));
        roughness
            .iter()
            .any(|share| *share > 0.0)
            .then_some(roughness)
    }

    pub(super) fn add_tensor(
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
            let own = Vec::from_iter(members.iter().map(|(_, roughness)| roughness[at]));
            if own.iter().any(|share| *share > 0.0) {
                scales.push(self.scale(
                    format!("sd({name})[{margin}]"),
                    Class::Smooth,
                    Distribution::Normal(0.0, 1.0),
                )?);
                shares.push(own);
            }
        }
        if !members.is_empty() {
            let slots = members.into_iter().map(|(slot, _)| slot).collect();
            self.add_group(name, slots, Variation::Tensor(shares), scales);
        }
        Ok(())
    }
}
