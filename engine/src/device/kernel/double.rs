//! A plan's long passes in double precision, where the device has it and agrees with the CPU.

use std::sync::Mutex;

use burn_tensor::Device;
use cubecl::ir::{ElemType, FloatKind};

use super::Kernels;
use super::shader::wgsl_client;
use crate::catching::catching;
use crate::device::division::{FEWEST_ROWS, has_window, run_stages};
use crate::graph::Unary;
use crate::machine::Workspace;
use crate::plan::{Code, Pass, Plan, Stage};

/// The most by which an output may differ from the CPU's, as a share of the largest beside it.
const TOLERANCE: f64 = 1e-9;

/// Whether a device can run kernels in f64.
pub(crate) fn has_double_precision(device: &Device) -> bool {
    let double = ElemType::Float(FloatKind::F64);
    let has =
        || wgsl_client(device).is_some_and(|client| client.properties().supports_type(double));
    catching(has).unwrap_or(false)
}

/// Some functions have a kernel's series in single precision alone.
fn suits(pass: &Pass) -> bool {
    use Unary::{Atan, Cos, Erf, Sin, Tanh};
    let mut codes = pass.code.iter().map(|instruction| instruction.code);
    pass.rows >= FEWEST_ROWS
        && !has_window(pass)
        && !codes.any(|code| matches!(code, Code::Unary(Erf | Sin | Cos | Tanh | Atan)))
}

pub(crate) struct Double(Mutex<State>);

struct State {
    /// Empty once the device has failed, or has disagreed with the CPU.
    stages: Vec<Kernels>,
    runs: u64,
    /// Rows that cancel in a sum are still rounded in proportion to their number.
    rows: usize,
}

impl Double {
    /// Uploads a plan's data, unless the device lacks f64 or no pass suits it.
    pub(crate) fn load(plan: &Plan, device: &Device) -> Option<Self> {
        let passes = plan.stages.iter().flat_map(|stage| &stage.passes);
        let rows = passes
            .filter(|pass| suits(pass))
            .map(|pass| pass.rows)
            .sum();
        let client = wgsl_client(device).filter(|_| rows > 0 && has_double_precision(device))?;
        let of_stage = |stage: &Stage| {
            let passes = stage.passes.iter().filter(|pass| suits(pass));
            Kernels::new(stage, passes, |_| false, None, &client)
        };
        let stages = catching(|| plan.stages.iter().map(of_stage).collect()).ok()?;
        Some(Self(Mutex::new(State {
            stages,
            runs: 0,
            rows,
        })))
    }

    /// Whether the device has done all that it was given, and has agreed whenever it was checked.
    pub(crate) fn is_trusted(&self) -> bool {
        self.0.lock().is_ok_and(|state| !state.stages.is_empty())
    }

    /// Runs `plan` in each workspace. The CPU does whatever the device cannot be trusted with.
    pub(crate) fn run(&self, plan: &Plan, workspaces: &mut [Workspace]) {
        let is_done = (self.0.lock()).is_ok_and(|mut state| state.run(plan, workspaces));
        for workspace in workspaces {
            if !(is_done && is_finite(plan, workspace)) {
                workspace.run();
            }
        }
    }
}

/// The first two outputs are a density's value and gradient, or all that a program has.
fn results(plan: &Plan) -> std::ops::Range<usize> {
    0..plan.outputs.len().min(2)
}

fn is_finite(plan: &Plan, workspace: &Workspace) -> bool {
    results(plan).all(|output| {
        workspace
            .output(output)
            .iter()
            .all(|value| value.is_finite())
    })
}

impl State {
    fn run(&mut self, plan: &Plan, workspaces: &mut [Workspace]) -> bool {
        if self.stages.is_empty() {
            return false;
        }
        let mut launchers: Vec<_> = self.stages.iter_mut().map(|stage| stage as _).collect();
        let mut is_sound = catching(|| run_stages(plan, suits, &mut launchers, workspaces))
            .flatten()
            .is_ok();
        // A doubtful point goes to the CPU anyway, so it would prove nothing.
        if let Some(workspace) = workspaces
            .iter_mut()
            .find(|workspace| is_sound && is_finite(plan, workspace))
        {
            self.runs += 1;
            is_sound = !self.runs.is_power_of_two() || self.agrees(plan, workspace);
        }
        if !is_sound {
            self.stages.clear();
        }
        is_sound
    }

    fn agrees(&self, plan: &Plan, found: &mut Workspace) -> bool {
        let mut exact = Workspace::new(plan);
        exact.input().copy_from_slice(found.input());
        exact.run();
        is_finite(plan, &exact)
            && results(plan).all(|output| {
                let exact = exact.output(output);
                let size = exact
                    .iter()
                    .fold(1e-3 * self.rows as f64, |size, x| x.abs().max(size));
                (found.output(output).iter().zip(exact))
                    .all(|(found, exact)| (found - exact).abs() <= TOLERANCE * size)
            })
    }
}
