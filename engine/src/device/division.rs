//! Which of a plan's passes go to the device, and the correction for what is rounded on the way.

use std::collections::BTreeMap;

use crate::fused::Differentiated;
use crate::graph::Id;
use crate::machine::Workspace;
use crate::plan::{Pass, Plan, Space, Span};

/// A pass stays on the host if it has fewer rows than this, or than this share of the longest.
pub(super) const FEWEST_ROWS: usize = 32;
const SMALLEST_SHARE: usize = 64;
/// Rows that a later stage visits again have sums that are transformed further, which can magnify
/// the errors of single precision. They go to the device only if there are this many.
const FEWEST_ROWS_REVISITED: usize = 1 << 16;

/// A plan, and the part of it that goes to the device.
pub(crate) struct Division {
    /// After the value and the gradient, its outputs are pairs: what the device is given, and the
    /// derivative of the log-density in the device's copy of that.
    pub(crate) plan: Plan,
    /// The passes that have one of these numbers of rows go to the device.
    pub(super) lengths: Vec<usize>,
    /// Tables up to this node feed the value, and later ones only the gradient.
    pub(super) value: Id,
}

/// A window would have to cross to the device, or back, for every run.
pub(super) fn has_window(pass: &Pass) -> bool {
    let mut operands = pass.code.iter().flat_map(|i| [i.a, i.b]);
    operands.any(|operand| operand.space() == Space::Window)
}

/// Runs a plan in several workspaces together, with one upload and one read-back for each stage.
pub(super) fn run_stages(
    plan: &Plan,
    goes_to_device: impl Fn(&Pass) -> bool,
    launchers: &mut [&mut dyn Launch],
    workspaces: &mut [Workspace],
) -> Result<(), String> {
    workspaces.iter_mut().for_each(Workspace::clear);
    for (stage, launcher) in plan.stages.iter().zip(launchers) {
        let on_host: Vec<Span> = (stage.passes.iter().enumerate())
            .filter(|(_, pass)| !goes_to_device(pass))
            .map(|(number, pass)| Span {
                pass: number,
                rows: 0..pass.rows,
            })
            .collect();
        for workspace in &mut *workspaces {
            workspace.run_steps(stage);
            workspace.run_spans(stage, &on_host);
        }
        launcher.run(&mut Vec::from_iter(
            workspaces.iter_mut().map(Workspace::memory),
        ))?;
    }
    Ok(())
}

impl Division {
    pub(crate) fn new(mut model: Differentiated) -> Self {
        // For each length: the first stage that has such a pass, and whether all of them suit.
        let mut suitable: BTreeMap<usize, (usize, bool)> = BTreeMap::new();
        for (number, stage) in model.plan(&[]).stages.iter().enumerate() {
            for pass in &stage.passes {
                let (first, suits) = suitable.entry(pass.rows).or_insert((number, true));
                *suits &=
                    !has_window(pass) && (*first == number || pass.rows >= FEWEST_ROWS_REVISITED);
            }
        }
        let fewest = suitable
            .keys()
            .last()
            .map_or(0, |longest| longest / SMALLEST_SHARE)
            .max(FEWEST_ROWS);
        let lengths: Vec<usize> = suitable
            .into_iter()
            .filter(|&(rows, (_, suits))| suits && rows >= fewest)
            .map(|(rows, _)| rows)
            .collect();
        let pairs = model.gradient.sensitivities(&mut model.graph, &lengths);
        Self {
            plan: model.plan(pairs.as_flattened()),
            lengths,
            value: model.value,
        }
    }

    pub(super) fn goes_to_device(&self, pass: &Pass) -> bool {
        self.lengths.contains(&pass.rows)
    }

    /// The device's share of the work on rows.
    pub(crate) fn share(&self) -> f64 {
        let passes = || self.plan.stages.iter().flat_map(|stage| &stage.passes);
        let work = |pass: &Pass| pass.rows * pass.code.len();
        let on_device: usize = passes()
            .filter(|pass| self.goes_to_device(pass))
            .map(work)
            .sum();
        on_device as f64 / passes().map(work).sum::<usize>().max(1) as f64
    }

    /// Rounding a scalar errs alike in every row, so its effect grows with their number. To first
    /// order that effect is the error times a derivative that the plan has computed.
    pub(super) fn corrected_value(&self, chain: &Workspace) -> f64 {
        let pairs = (2..self.plan.outputs.len())
            .step_by(2)
            .flat_map(|i| chain.output(i).iter().zip(chain.output(i + 1)));
        let terms = pairs.map(|(&exact, slope)| (exact - f64::from(coarsened(exact))) * slope);
        chain.output(0)[0] + terms.filter(|term| term.is_finite()).sum::<f64>()
    }

    pub(super) fn rounding(&self) -> Rounding {
        let mut corrected = vec![false; self.plan.memory_len];
        for range in self.plan.outputs.iter().skip(2).step_by(2) {
            corrected[range.clone()].fill(true);
        }
        Rounding { corrected }
    }
}

/// How the memory is brought to single precision.
pub(super) struct Rounding {
    /// For each address, whether the value is corrected for its rounding.
    corrected: Vec<bool>,
}

impl Rounding {
    pub(super) fn of(&self, memory: &[f64], address: usize) -> f32 {
        match memory[address] {
            value if self.corrected[address] && value.is_finite() => coarsened(value),
            value => value as f32,
        }
    }
}

/// A scalar as a multiple of 2⁻²¹, or to 18 bits if it is too small for that.
///
/// The device then adds it to a number under 8 with no error of its own making. With all its bits
/// it would be cut short again, alike in many rows, where no correction could see it.
fn coarsened(value: f64) -> f32 {
    let power_of_two = f64::from_bits(value.to_bits() & f64::INFINITY.to_bits());
    let grid = (power_of_two * 0.5f64.powi(17)).clamp(f64::MIN_POSITIVE, 0.5f64.powi(21));
    ((value / grid).round() * grid) as f32
}

/// One stage's work on the device.
pub(super) trait Launch {
    /// Runs the stage's passes for several chains, and adds the sums to their memories.
    fn run(&mut self, memories: &mut [&mut [f64]]) -> Result<(), String>;
}
