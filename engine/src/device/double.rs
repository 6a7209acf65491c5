//! Work in double precision: on the GPU while that agrees with the CPU, and else on the CPU.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};

use super::{Outputs, Precision, Resident};
use crate::machine::Workspace;
use crate::plan::Plan;

/// The most by which an output may differ from the CPU's, as a share of the largest beside it.
const TOLERANCE: f64 = 1e-9;

pub(crate) struct Double {
    pub(super) resident: Resident,
    is_trusted: AtomicBool,
    /// The runs so far. Runs 1, 2, 4, 8 and so on are checked.
    runs: AtomicU64,
}

/// Whether the `outputs` that were wanted are finite.
pub(super) fn is_finite(plan: &Plan, outputs: Outputs, workspace: &Workspace) -> bool {
    let count = match outputs {
        Outputs::Value => 1,
        Outputs::All => plan.outputs.len(),
    };
    (0..count).all(|output| {
        workspace
            .output(output)
            .iter()
            .all(|value| value.is_finite())
    })
}

impl Double {
    pub(crate) fn new(plan: &Plan, resident: Resident) -> Self {
        Self {
            is_trusted: AtomicBool::new(resident.share(plan, Precision::Double) > 0.0),
            runs: Default::default(),
            resident,
        }
    }

    /// Whether the GPU has f64, has done all that it was given, and has agreed whenever it was checked.
    pub(crate) fn is_trusted(&self) -> bool {
        self.is_trusted.load(Relaxed)
    }

    pub(super) fn leave_to_cpu(&self) {
        self.is_trusted.store(false, Relaxed);
    }

    /// Runs `plan` in each workspace. The CPU does whatever the GPU cannot be trusted with. Values alone
    /// are too few in double precision to repay the compiling of their own kernels.
    pub(crate) fn run(&self, plan: &Plan, workspaces: &mut [Workspace]) {
        if self.is_trusted() && !self.is_sound(plan, workspaces) {
            self.leave_to_cpu();
        }
        for workspace in workspaces {
            if !(self.is_trusted() && is_finite(plan, Outputs::All, workspace)) {
                workspace.run();
            }
        }
    }

    fn is_sound(&self, plan: &Plan, workspaces: &mut [Workspace]) -> bool {
        let ran = (self.resident).run(plan, Precision::Double, Outputs::All, workspaces);
        // A doubtful point goes to the CPU anyway, so it would prove nothing.
        let mut finite =
            (workspaces.iter_mut()).filter(|found| is_finite(plan, Outputs::All, found));
        ran.is_ok()
            && finite.next_back().is_none_or(|found| {
                let run = self.runs.fetch_add(1, Relaxed) + 1;
                !run.is_power_of_two() || agrees(plan, found)
            })
    }
}

fn agrees(plan: &Plan, found: &mut Workspace) -> bool {
    let mut exact = Workspace::new(plan);
    exact.input().copy_from_slice(found.input());
    exact.run();
    // Rows that cancel in a sum are still rounded in proportion to their number.
    let least = 1e-3 * plan.rows() as f64;
    is_finite(plan, Outputs::All, &exact)
        && (0..plan.outputs.len()).all(|output| {
            let exact = exact.output(output);
            let size = exact.iter().fold(least, |size, x| x.abs().max(size));
            (found.output(output).iter().zip(exact))
                .all(|(found, exact)| (found - exact).abs() <= TOLERANCE * size)
        })
}
