//! What a posterior asks of the script that it was made from.

use std::sync::{Arc, OnceLock};

use burn_tensor::Tensor;
use linalg::mean;
use sampler::Target;

use super::Script;
use super::centring::{Centring, Effect};
use crate::mapping::Mapping;
use crate::posterior::Source;
use crate::{Error, Parameter, Posterior, Processor};

impl Source for Script {
    fn fault_at(&self, declared: &[f64]) -> Option<String> {
        let (script, lengths) = (self.clone(), Arc::new(OnceLock::new()));
        let found = lengths.clone();
        let (_, function) = self.function_of(&self.parameters, move |scope| {
            let (statements, terms): (Vec<_>, Vec<_>) = script.terms(&scope).into_iter().unzip();
            let lengths = terms.iter().map(|terms| terms.dims()[0]);
            found.get_or_init(|| Vec::from_iter(statements.into_iter().zip(lengths)));
            Tensor::cat(terms, 0)
        });
        let values = Mapping::new(declared, function).ok()?.at(declared);
        let mut rest = &values[..];
        lengths.get()?.iter().find_map(|(statement, len)| {
            let terms = rest.split_off(..*len)?;
            let at = terms.iter().position(|term| !term.is_finite())?;
            let place = match len {
                1 => String::new(),
                _ => format!(" in element {}", at + 1),
            };
            Some(format!(
                "{} gives {}{place}, and no starting point mends that: look in its data for a number that is missing, infinite or impossible",
                statement.name(),
                terms[at]
            ))
        })
    }

    fn can_be_centred(&self) -> bool {
        !self.locally_scaled.is_empty()
    }

    fn centred(&self, posterior: &Posterior, draws: &[&[f64]]) -> Result<Posterior, Error> {
        const STEP: f64 = 1e-4;
        let (mut script, mut density) = (self.clone(), posterior.exact_density());
        let mut gradient_at = |position: &[f64]| {
            let mut gradient = position.to_vec();
            (density.evaluate(position, &mut gradient))
                .map_err(|error| Error::Device(error.to_string()))?;
            Ok::<_, Error>(gradient)
        };
        let gradients = draws
            .iter()
            .map(|draw| gradient_at(draw))
            .collect::<Result<Vec<_>, _>>()?;
        for (number, name) in self.locally_scaled.iter().enumerate() {
            let (typical, function) = self.function_of(&self.parameters, move |scope| {
                scope.local_scales[number].1.clone()
            });
            let mapping = Mapping::new(&typical, function)?;
            let all_scales = Vec::from_iter(
                draws
                    .iter()
                    .map(|draw| mapping.at(&posterior.declared(draw))),
            );
            let before = self
                .parameters
                .iter()
                .take_while(|parameter| parameter.name() != name);
            let first: usize = before.map(Parameter::dimension).sum();
            let mut effects = Vec::new();
            // The coordinate is the effect over its scale, and has a standard normal prior.
            for (element, at) in (first..first + all_scales[0].len()).enumerate() {
                let scales = Vec::from_iter(all_scales.iter().map(|scales| scales[element]));
                let slopes = (0..draws.len())
                    .map(|draw| (gradients[draw][at] + draws[draw][at]) / scales[draw]);
                let widest = (0..draws.len())
                    .max_by(|&a, &b| scales[a].total_cmp(&scales[b]))
                    .unwrap_or(0);
                let mut moved = draws[widest].to_vec();
                moved[at] += STEP;
                let fall = (gradients[widest][at] - gradient_at(&moved)?[at]) / STEP;
                effects.push(Effect {
                    values: draws
                        .iter()
                        .zip(&scales)
                        .map(|(draw, scale)| draw[at] * scale)
                        .collect(),
                    slope: mean(&Vec::from_iter(slopes)),
                    curvature: (fall - 1.0) / scales[widest].powi(2),
                    scales,
                });
            }
            script
                .forms
                .centrings
                .insert(name.clone(), Centring::fit(effects.into_iter()));
        }
        script.on(&posterior.processor())
    }

    fn halvings(&self) -> Option<u32> {
        self.halvings
    }

    fn with_halvings(&self, halvings: u32, processor: &Processor) -> Result<Posterior, Error> {
        Self {
            halvings: Some(halvings),
            ..self.clone()
        }
        .on(processor)
    }
}
