//! A model made ready on the processor that was asked for, or on the one that must stand in for it.

use std::sync::Arc;

use burn_tensor::Device;
use sampler::Density;

use crate::device::{Accelerator, compare, is_worth_trying};
use crate::eager::{self, Eager};
use crate::fused::Fused;
use crate::{Backend, Error, Gpu, Model, Parameter, Precision, Processor};

pub(crate) enum Evaluator {
    Fused(Arc<Fused>),
    Eager(Eager, Device),
    Gpu(Box<Accelerator>),
}

impl Evaluator {
    /// The model is tried at `start`. What the user should know is added to `notices`.
    pub(crate) fn new(
        model: impl Model,
        parameters: &[Parameter],
        processor: &Processor,
        start: &[f64],
        notices: &mut Vec<String>,
    ) -> Result<Self, Error> {
        let backend = processor.backend();
        let gpu = match processor {
            Processor::Burn(device) => return Self::on_burn(model, parameters, device, start),
            Processor::Backend(Backend::Flex | Backend::Ndarray) => {
                backend.check()?;
                return Self::on_burn(model, parameters, &eager::device(backend), start);
            }
            Processor::Backend(Backend::Wgpu) => Some(Gpu::open(None)?),
            other => other.gpu().cloned(),
        };
        let fused = match Fused::compile(&model, parameters, start.len() + 1)? {
            Ok(fused) => Arc::new(fused),
            Err(refusal) => {
                notices.push(format!(
                    "the model runs on the much slower `flex` backend, because {refusal}"
                ));
                return Self::on_burn(model, parameters, &Device::flex(), start);
            }
        };
        drop(model);
        let accelerator = match gpu {
            _ if backend == Backend::Auto => faster_gpu(&fused, gpu, start, notices),
            Some(gpu) => Accelerator::new(Arc::clone(&fused), &gpu, start)?,
            None => None,
        };
        let Some(accelerator) = accelerator else {
            let words = "the model runs on the `fused` backend, because none of its sums over rows suits a device";
            notices.extend((backend == Backend::Wgpu).then(|| words.to_owned()));
            return Ok(Self::Fused(fused));
        };
        if accelerator.share() < 0.5 {
            notices.push(format!(
                "only {:.0}% of the model's work suits a device; the rest runs on the CPU",
                100.0 * accelerator.share()
            ));
        }
        if !accelerator.precisions().contains(&Precision::Single) {
            let words =
                "the device runs in double precision, because single is too coarse for this model";
            notices.push(words.to_owned());
        }
        Ok(Self::Gpu(Box::new(accelerator)))
    }

    fn on_burn(
        model: impl Model,
        parameters: &[Parameter],
        device: &Device,
        start: &[f64],
    ) -> Result<Self, Error> {
        // An accelerator's own f64 functions can return garbage with no error.
        let is_accelerator = Processor::Burn(device.clone()).backend() == Backend::Wgpu;
        let compile = || Fused::compile(&model, parameters, start.len() + 1);
        let reference = is_accelerator.then(compile).transpose()?;
        let eager = Eager::new(model, parameters.to_vec(), device.clone(), start)?;
        if let Some(Ok(fused)) = reference {
            let at_start = |density: &mut dyn Density| {
                let mut gradient = start.to_vec();
                let value = density.evaluate(start, &mut gradient);
                Ok((
                    value.map_err(|error| Error::Device(error.to_string()))?,
                    gradient,
                ))
            };
            let found: (f64, Vec<f64>) = at_start(&mut eager.density(1.0))?;
            let exact = at_start(&mut fused.density(1.0))?;
            compare((found.0, &found.1), (exact.0, &exact.1), 0).map_err(Error::Device)?;
        }
        Ok(Self::Eager(eager, device.clone()))
    }

    /// What does the work.
    pub(crate) fn processor(&self) -> Processor {
        match self {
            Self::Fused(_) => Processor::Backend(Backend::Fused),
            Self::Eager(_, device) => Processor::Burn(device.clone()),
            Self::Gpu(accelerator) => Processor::Gpu(accelerator.gpu().clone()),
        }
    }
}

/// The model on the `named` GPU or on the best, if there is one and it is faster than the CPU.
fn faster_gpu(
    fused: &Arc<Fused>,
    named: Option<Gpu>,
    start: &[f64],
    notices: &mut Vec<String>,
) -> Option<Accelerator> {
    if Backend::Wgpu.check().is_err() || !is_worth_trying(fused, start) {
        return None;
    }
    let gpu = named.or_else(|| Gpu::open(None).ok())?;
    match Accelerator::new(Arc::clone(fused), &gpu, start) {
        Ok(accelerator) => accelerator.filter(|accelerator| accelerator.wins_race(start)),
        Err(error) => {
            notices.push(format!("the model runs on the CPU, because {error}"));
            None
        }
    }
}
