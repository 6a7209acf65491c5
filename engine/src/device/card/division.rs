//! Which of a plan's passes go to the card.

use crate::device::Precision;
use crate::graph::Unary;
use crate::plan::{Code, Pass, Plan, Space};

/// A pass stays on the host if it has less than this share of the longest one's rows, within these
/// bounds. So does a stage with less than this share of the heaviest one's work.
const SMALLEST_SHARE: usize = 64;
const FEWEST_ROWS: [usize; 2] = [32, 256];
/// Rows that a later stage visits again have sums that are transformed further, which can magnify
/// the errors of single precision. They are run in it only if there are this many.
const FEWEST_ROWS_REVISITED: usize = 1 << 16;

/// A window would have to cross to the card, or back, for every run.
fn has_window(pass: &Pass) -> bool {
    let mut operands = pass.code.iter().flat_map(|i| [i.a, i.b]);
    operands.any(|operand| operand.space() == Space::Window)
}

/// Some functions have a kernel's series in single precision alone.
fn lacks_series(pass: &Pass) -> bool {
    use Unary::{Atan, Cos, Erf, Sin, Tanh};
    let mut codes = pass.code.iter().map(|instruction| instruction.code);
    codes.any(|code| matches!(code, Code::Unary(Erf | Sin | Cos | Tanh | Atan)))
}

/// For each pass of each stage, those of the `offered` precisions in which the card runs it.
pub(super) fn divide(plan: &Plan, offered: &[Precision]) -> Vec<Vec<Vec<Precision>>> {
    let longest = plan.passes().map(|pass| pass.rows).max().unwrap_or(0);
    let fewest = (longest / SMALLEST_SHARE).clamp(FEWEST_ROWS[0], FEWEST_ROWS[1]);
    let can_go = |pass: &&Pass| pass.rows >= fewest && !has_window(pass);
    let work = |passes: &[Pass]| passes.iter().filter(can_go).map(Pass::work).sum::<usize>();
    let heaviest = plan.stages.iter().map(|stage| work(&stage.passes)).max();
    let suits = |pass: &Pass, precision: Precision| match precision {
        Precision::Single => {
            let visits = plan.passes().filter(|other| other.rows == pass.rows);
            pass.rows >= FEWEST_ROWS_REVISITED || visits.count() == 1
        }
        Precision::Double => !lacks_series(pass),
    };
    let of_stage = |passes: &[Pass]| {
        let is_heavy = Some(work(passes) * SMALLEST_SHARE) >= heaviest;
        let of_pass = |pass: &Pass| {
            let goes = |precision: &Precision| is_heavy && can_go(&pass) && suits(pass, *precision);
            offered.iter().copied().filter(goes).collect()
        };
        passes.iter().map(of_pass).collect()
    };
    (plan.stages.iter().map(|stage| of_stage(&stage.passes))).collect()
}
