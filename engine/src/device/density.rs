//! A log-density on a GPU, and its comparison with the CPU's.

use sampler::{Density, DensityError};

use super::double::is_finite;
use super::{Accelerator, Outputs, Precision};
use crate::machine::Workspace;

const REMEDY: &str = "use the `fused` backend";
/// The evaluations between two checks, once the early ones at each power of four are over.
const CHECK_EVERY: u64 = 512;
/// The most by which a difference of log-densities may be wrong, within the posterior's bulk.
const LARGEST_DRIFT: f64 = 0.1;

pub(super) fn failure(reason: impl std::fmt::Display) -> String {
    format!("the device failed or was lost ({reason}); try again, or {REMEDY}")
}

fn mismatch(what: &str, device: f64, exact: f64) -> String {
    format!(
        "the device disagrees with the CPU: {what} is {device} and should be {exact}. Its driver may be at fault, \
         or single precision too coarse for this model; {REMEDY}"
    )
}

/// Holds a device's value, and as much of its gradient as it gave, to the CPU's over so many `rows`.
pub(crate) fn compare(
    (value, gradient): (f64, &[f64]),
    (exact, slopes): (f64, &[f64]),
    rows: usize,
) -> Result<(), String> {
    // Sums that cancel are still wrong in proportion to their number of terms.
    let floor = 1e-6 * rows as f64;
    let agree = |found: f64, exact: f64, allowed: f64| match exact.is_finite() {
        true => (found - exact).abs() <= allowed + floor,
        false => !found.is_finite(),
    };
    if !agree(value, exact, 1e-4 * exact.abs()) {
        return Err(mismatch("the log-density", value, exact));
    }
    let steepest = slopes.iter().fold(0.0, |size, slope| slope.abs().max(size));
    let allowed = |i: usize| 1e-3 * slopes[i].abs() + 1e-4 * steepest;
    match (0..gradient.len()).find(|&i| !agree(gradient[i], slopes[i], allowed(i))) {
        Some(i) if exact.is_finite() => {
            let what = format!("entry {} of the gradient", i + 1);
            Err(mismatch(&what, gradient[i], slopes[i]))
        }
        _ => Ok(()),
    }
}

pub(super) struct GpuDensity<'a> {
    accelerator: &'a Accelerator,
    precision: Precision,
    jacobian_weight: f64,
    /// One for each position of the largest batch so far.
    workspaces: Vec<Workspace<'a>>,
    count: u64,
    /// The value in single precision and the exact one, at the best point that has been checked.
    anchor: Option<(f64, f64)>,
}

impl<'a> GpuDensity<'a> {
    pub(super) fn new(
        accelerator: &'a Accelerator,
        precision: Precision,
        jacobian_weight: f64,
    ) -> Self {
        Self {
            accelerator,
            precision,
            jacobian_weight,
            workspaces: Vec::new(),
            count: 0,
            anchor: None,
        }
    }

    /// Evaluates all the `positions` in one batch, and returns their workspaces.
    fn run(
        &mut self,
        outputs: Outputs,
        positions: &[&[f64]],
    ) -> Result<&[Workspace<'a>], DensityError> {
        let (plan, double) = (&self.accelerator.fused.plan, &self.accelerator.double);
        let room = positions.len().max(self.workspaces.len());
        self.workspaces.resize_with(room, || Workspace::new(plan));
        let workspaces = &mut self.workspaces[..positions.len()];
        for (workspace, position) in workspaces.iter_mut().zip(positions) {
            workspace.set_position(position, self.jacobian_weight);
        }
        if self.precision == Precision::Double {
            double.run(plan, workspaces);
            return Ok(&self.workspaces[..positions.len()]);
        }
        let ran = (double.resident).run(plan, Precision::Single, outputs, workspaces);
        ran.map_err(|reason| DensityError::new(failure(reason)))?;
        for (at, position) in positions.iter().enumerate() {
            // Single precision overflows long before the posterior's support ends.
            if !is_finite(plan, outputs, &self.workspaces[at]) {
                self.workspaces[at].run();
                continue;
            }
            self.count += 1;
            let is_early = self.count.is_power_of_two() && self.count.ilog2().is_multiple_of(2);
            if is_early || self.count.is_multiple_of(CHECK_EVERY) {
                self.check_drift(self.workspaces[at].output(0)[0], position)?;
            }
        }
        Ok(&self.workspaces[..positions.len()])
    }

    /// Only differences of the log-density decide the draws, so a steady offset does no harm.
    fn check_drift(&mut self, value: f64, position: &[f64]) -> Result<(), DensityError> {
        let exact = (self.accelerator.exact_density(self.jacobian_weight)).value(position)?;
        if !exact.is_finite() {
            return Err(DensityError::new(mismatch("the log-density", value, exact)));
        }
        let (anchor_value, anchor_exact) = *self.anchor.get_or_insert((value, exact));
        let (change, exact_change) = (value - anchor_value, exact - anchor_exact);
        let bulk = 10.0 + position.len() as f64;
        if exact_change.abs() < bulk && (change - exact_change).abs() > LARGEST_DRIFT {
            let what = "a difference of log-densities";
            return Err(DensityError::new(mismatch(what, change, exact_change)));
        }
        if exact_change > 0.0 {
            self.anchor = Some((value, exact));
        }
        Ok(())
    }
}

impl Density for GpuDensity<'_> {
    fn evaluate(&mut self, position: &[f64], gradient: &mut [f64]) -> Result<f64, DensityError> {
        Ok(self.evaluate_each(&[position], &mut [gradient])?[0])
    }

    fn value(&mut self, position: &[f64]) -> Result<f64, DensityError> {
        Ok(self.value_each(&[position])?[0])
    }

    fn evaluate_each(
        &mut self,
        positions: &[&[f64]],
        gradients: &mut [&mut [f64]],
    ) -> Result<Vec<f64>, DensityError> {
        let results = self.run(Outputs::All, positions)?.iter().zip(gradients);
        Ok(Vec::from_iter(results.map(|(workspace, gradient)| {
            gradient.copy_from_slice(&workspace.output(1)[..gradient.len()]);
            workspace.output(0)[0]
        })))
    }

    fn value_each(&mut self, positions: &[&[f64]]) -> Result<Vec<f64>, DensityError> {
        let results = self.run(Outputs::Value, positions)?.iter();
        Ok(results.map(|workspace| workspace.output(0)[0]).collect())
    }

    fn batch_size(&self) -> usize {
        // The workspaces of a batch hold at most 256 MB.
        ((1 << 25) / self.accelerator.fused.plan.memory_len).clamp(1, 256)
    }
}
