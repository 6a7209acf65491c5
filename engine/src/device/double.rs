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
    /// The runs so far, for each kind of [`Outputs`]. Runs 1, 2, 4, 8 and so on are checked.
    runs: [AtomicU64; 2],
}

/// The first two outputs are a density's value and gradient, or all that a program has.
fn wanted(plan: &Plan, outputs: Outputs) -> std::ops::Range<usize> {
    match outputs {
        Outputs::Value => 0..1,
        Outputs::All => 0..plan.outputs.len(),
    }
}

pub(super) fn is_finite(plan: &Plan, outputs: Outputs, workspace: &Workspace) -> bool {
    let mut values = wanted(plan, outputs).flat_map(|output| workspace.output(output));
    values.all(|value| value.is_finite())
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

    /// Runs `plan` in each workspace. The CPU does whatever the GPU cannot be trusted with.
    pub(crate) fn run(&self, plan: &Plan, outputs: Outputs, workspaces: &mut [Workspace]) {
        if self.is_trusted() && !self.is_sound(plan, outputs, workspaces) {
            self.leave_to_cpu();
        }
        for workspace in workspaces {
            if !(self.is_trusted() && is_finite(plan, outputs, workspace)) {
                workspace.run();
            }
        }
    }

    fn is_sound(&self, plan: &Plan, outputs: Outputs, workspaces: &mut [Workspace]) -> bool {
        let ran = (self.resident).run(plan, Precision::Double, outputs, workspaces);
        // A doubtful point goes to the CPU anyway, so it would prove nothing.
        let mut finite = (workspaces.iter_mut()).filter(|found| is_finite(plan, outputs, found));
        ran.is_ok()
            && finite.next_back().is_none_or(|found| {
                let run = self.runs[outputs as usize].fetch_add(1, Relaxed) + 1;
                !run.is_power_of_two() || agrees(plan, outputs, found)
            })
    }
}

fn agrees(plan: &Plan, outputs: Outputs, found: &mut Workspace) -> bool {
    let mut exact = Workspace::new(plan);
    exact.input().copy_from_slice(found.input());
    exact.run();
    // Rows that cancel in a sum are still rounded in proportion to their number.
    let least = 1e-3 * plan.rows() as f64;
    is_finite(plan, outputs, &exact)
        && wanted(plan, outputs).all(|output| {
            let exact = exact.output(output);
            let size = exact.iter().fold(least, |size, x| x.abs().max(size));
            (found.output(output).iter().zip(exact))
                .all(|(found, exact)| (found - exact).abs() <= TOLERANCE * size)
        })
}
