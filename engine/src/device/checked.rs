//! A device that is compared with the CPU in f64: before sampling, and now and then during it.

use std::sync::{Arc, OnceLock};

use burn_tensor::Device;
use sampler::{Density, DensityError};

use super::Double;
use super::batch::{Batcher, Member};
use super::division::Division;
use super::exact::DoubleDensity;
use super::resident::Resident;
use crate::Error;
use crate::capture::record;
use crate::fused::FusedDensity;
use crate::plan::Plan;

const REMEDY: &str = "use the `fused` backend";
/// The gradients between two checks, once the early ones at each power of two are over.
const CHECK_EVERY: u64 = 512;
/// The most by which a difference of log-densities may be wrong, within the posterior's bulk.
const LARGEST_DRIFT: f64 = 0.1;

pub(crate) struct Accelerator {
    division: Arc<Division>,
    device: Device,
    /// The chains' work in single precision, which is the faster, unless that is too coarse.
    single: Option<Batcher>,
    double: OnceLock<Option<Double>>,
}

fn failure(reason: impl std::fmt::Display) -> String {
    format!("the device failed or was lost ({reason}); try again, or {REMEDY}")
}

fn mismatch(what: &str, device: f64, exact: f64) -> String {
    format!(
        "the device disagrees with the CPU: {what} is {device} and should be {exact}. Its driver may be at fault, \
         or single precision too coarse for this model; {REMEDY}"
    )
}

impl Accelerator {
    /// Uploads the data, and checks the device at `start` and near it.
    pub(crate) fn new(division: Division, device: &Device, start: &[f64]) -> Result<Self, Error> {
        let mut accelerator = Self {
            division: Arc::new(division),
            device: device.clone().without_autodiff(),
            single: None,
            double: OnceLock::new(),
        };
        let single = Batcher::start(
            Arc::clone(&accelerator.division),
            accelerator.device.clone(),
        )
        .map_err(|error| Error::Device(failure(error)))?;
        let points = [0.0, 0.01].map(|step| {
            Vec::from_iter(
                (start.iter().enumerate()).map(|(i, x)| x + step * (1.0 + i as f64).sin()),
            )
        });
        match points
            .iter()
            .try_for_each(|point| accelerator.check(&single, point))
        {
            Ok(()) => accelerator.single = Some(single),
            Err(reason) => {
                drop(single);
                for point in &points {
                    // It never fails: a device that errs is no longer trusted.
                    let _ = accelerator.exact_density(1.0).value(point);
                }
                if !accelerator.is_exact_on_device() {
                    return Err(Error::Device(reason));
                }
            }
        }
        Ok(accelerator)
    }

    fn double(&self) -> Option<&Double> {
        let load = || Double::load(self.plan(), &self.device);
        self.double.get_or_init(load).as_ref()
    }

    /// Whether the chains run in single precision, and so in batches.
    pub(crate) fn is_single(&self) -> bool {
        self.single.is_some()
    }

    /// Whether work in double precision runs on the device, and has agreed with the CPU so far.
    pub(crate) fn is_exact_on_device(&self) -> bool {
        self.double().is_some_and(Double::is_trusted)
    }

    fn check(&self, single: &Batcher, position: &[f64]) -> Result<(), String> {
        let mut slopes = vec![0.0; position.len()];
        let exact = FusedDensity::new(self.plan(), 1.0)
            .evaluate(position, &mut slopes)
            .map_err(failure)?;
        let (value, gradient) = single
            .join()
            .evaluate([position, &[1.0]].concat())
            .map_err(failure)?;
        // Sums that cancel are still wrong in proportion to their number of terms.
        let floor = 1e-6 * self.division.lengths.iter().sum::<usize>() as f64;
        let agree = |found: f64, exact: f64, allowed: f64| match exact.is_finite() {
            true => (found - exact).abs() <= allowed + floor,
            false => !found.is_finite(),
        };
        if !agree(value, exact, 1e-4 * exact.abs()) {
            return Err(mismatch("the log-density", value, exact));
        }
        let steepest = slopes.iter().fold(0.0, |size, slope| slope.abs().max(size));
        match (0..slopes.len()).find(|&i| {
            !agree(
                gradient[i],
                slopes[i],
                1e-3 * slopes[i].abs() + 1e-4 * steepest,
            )
        }) {
            Some(i) if exact.is_finite() => Err(mismatch(
                &format!("entry {} of the gradient", i + 1),
                gradient[i],
                slopes[i],
            )),
            _ => Ok(()),
        }
    }

    fn plan(&self) -> &Plan {
        &self.division.plan
    }

    pub(crate) fn density(&self, jacobian_weight: f64) -> Box<dyn Density + '_> {
        let Some(single) = &self.single else {
            return self.exact_density(jacobian_weight);
        };
        Box::new(DeviceDensity {
            plan: self.plan(),
            member: single.join(),
            jacobian_weight,
            count: 0,
            anchor: None,
        })
    }

    pub(crate) fn exact_density(&self, jacobian_weight: f64) -> Box<dyn Density + '_> {
        match self.double() {
            Some(double) => Box::new(DoubleDensity::new(self.plan(), double, jacobian_weight)),
            None => Box::new(FusedDensity::new(self.plan(), jacobian_weight)),
        }
    }

    /// The kernels of one batch or, where burn runs it, the operations, which are counted by recording them.
    pub(crate) fn operations(&self) -> Option<usize> {
        if let Some(&dispatches) = self.single.as_ref()?.dispatches.get() {
            return Some(dispatches);
        }
        let count = |batches: usize| {
            let recording = record(1, &|device, input| {
                let mut memory = vec![0.0; self.plan().memory_len];
                for resident in Resident::load(&self.division, device)
                    .iter()
                    .filter(|resident| !resident.is_empty())
                {
                    for _ in 0..batches {
                        resident.submit(&resident.upload(&[&mut memory]));
                    }
                }
                input
            });
            Some(recording.ok()?.captured.graph.operations.len())
        };
        Some(count(1)? - count(0)?)
    }
}

struct DeviceDensity<'a> {
    plan: &'a Plan,
    member: Member<'a>,
    jacobian_weight: f64,
    count: u64,
    /// The device's value and the exact one, at the best point that has been checked.
    anchor: Option<(f64, f64)>,
}

impl DeviceDensity<'_> {
    fn exact(&self, position: &[f64], gradient: &mut [f64]) -> Result<f64, DensityError> {
        FusedDensity::new(self.plan, self.jacobian_weight).evaluate(position, gradient)
    }

    /// Only differences of the log-density decide the draws, so a steady offset does no harm.
    fn check_drift(&mut self, value: f64, position: &[f64]) -> Result<(), DensityError> {
        let exact = self.exact(position, &mut vec![0.0; position.len()])?;
        if !exact.is_finite() {
            return Err(DensityError::new(mismatch("the log-density", value, exact)));
        }
        let (anchor_value, anchor_exact) = *self.anchor.get_or_insert((value, exact));
        let (change, exact_change) = (value - anchor_value, exact - anchor_exact);
        let bulk = 10.0 + position.len() as f64;
        if exact_change.abs() < bulk && (change - exact_change).abs() > LARGEST_DRIFT {
            return Err(DensityError::new(mismatch(
                "a difference of log-densities",
                change,
                exact_change,
            )));
        }
        if exact_change > 0.0 {
            self.anchor = Some((value, exact));
        }
        Ok(())
    }
}

impl Density for DeviceDensity<'_> {
    fn evaluate(&mut self, position: &[f64], gradient: &mut [f64]) -> Result<f64, DensityError> {
        let input = [position, &[self.jacobian_weight]].concat();
        let (value, slopes) = self
            .member
            .evaluate(input)
            .map_err(|reason| DensityError::new(failure(reason)))?;
        gradient.copy_from_slice(&slopes[..position.len()]);
        // Single precision overflows long before the posterior's support ends.
        if !(value.is_finite() && gradient.iter().all(|slope| slope.is_finite())) {
            return self.exact(position, gradient);
        }
        self.count += 1;
        if self.count.is_power_of_two() || self.count.is_multiple_of(CHECK_EVERY) {
            self.check_drift(value, position)?;
        }
        Ok(value)
    }
}
