//! The sampler's hints, from what each hierarchy's scales are recorded to depend on.

use super::hierarchy::Structures;
use super::{Scope, Script};
use crate::lower::lower;
use crate::mapping::Mapping;
use crate::prior::interleaved;
use crate::{Error, GaussianPrior, Parameter};

/// The sampler differentiates a hint numerically in each coordinate of its scales.
const MOST_COORDINATES: usize = 32;

impl Script {
    pub(super) fn find_hints(&mut self, described: &[(String, Structures)]) -> Result<(), Error> {
        for (number, (name, structures)) in described.iter().enumerate() {
            let is_hierarchy =
                |parameter: &Parameter| described.iter().any(|(name, _)| name == parameter.name());
            let scales = move |scope: Scope| scope.hierarchies[number].scales.clone();
            let (typical, function) = self.function_of(&self.parameters, scales);
            let Ok(lowered) = lower(typical.len(), &|_, all| function(all)) else {
                self.forms.standardised.insert(name.clone());
                continue;
            };
            let mut used = lowered.used_inputs().into_iter();
            let mut inputs = self.parameters.clone();
            inputs.retain(|parameter| {
                used.by_ref()
                    .take(parameter.len())
                    .filter(|&used| used)
                    .count()
                    > 0
            });
            let coordinates: usize = inputs.iter().map(Parameter::dimension).sum();
            if !(1..=MOST_COORDINATES).contains(&coordinates) || inputs.iter().any(is_hierarchy) {
                self.forms.standardised.insert(name.clone());
                continue;
            }
            let len = self
                .parameters
                .iter()
                .find(|parameter| parameter.name() == name)
                .map_or(0, Parameter::len);
            if matches!(structures, Structures::Interleaved(2..)) {
                self.correlated.push(self.hints.len());
            }
            let structures = match structures {
                Structures::Sparse(structures) => structures.clone(),
                &Structures::Interleaved(size) => interleaved(len, size),
            };
            // Most scales are a parameter itself, and need no program.
            let mapping = match lowered.copied_input().is_some() && inputs[0].len() == 1 {
                true => None,
                false => {
                    let (typical, function) = self.function_of(&inputs, scales);
                    Some(Mapping::new(&typical, function)?)
                }
            };
            let weights = move |values: &[f64]| {
                let scales = mapping
                    .as_ref()
                    .map_or_else(|| values.to_vec(), |mapping| mapping.at(values));
                scales.into_iter().map(|scale| scale.powi(-2)).collect()
            };
            let names = inputs.iter().map(|input| input.name().to_owned()).collect();
            self.hints
                .push(GaussianPrior::structured(name, names, structures, weights));
        }
        Ok(())
    }
}
