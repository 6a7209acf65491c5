//! Which of a script's statements an operation belongs to, and the statements that are wrong in shape.

use std::collections::{HashMap, HashSet};

use burn_ir::{NumericOperationIr, OperationIr, TensorId, TensorIr};

use super::Refusal;
use crate::capture::mark;

/// The name of the statement that this operation ends, if it has the `mark`.
fn name<'a>(operation: &'a OperationIr, mark: &str) -> Option<&'a str> {
    match operation {
        OperationIr::Custom(op) => op.id.strip_prefix(mark),
        _ => None,
    }
}

pub(super) fn ends_statement(operation: &OperationIr) -> Option<&str> {
    name(operation, mark::TERMS).or_else(|| name(operation, mark::VALUES))
}

/// Puts the first statement that uses the first of some `operations` into a refusal of it.
pub(super) fn attribute(refusal: Refusal, operations: &[OperationIr]) -> Refusal {
    let Refusal::Invalid(reason) = refusal else {
        return refusal;
    };
    let mut reached = HashSet::new();
    for (index, operation) in operations.iter().enumerate() {
        if index == 0 || operation.inputs().any(|input| reached.contains(&input.id)) {
            if let Some(statement) = ends_statement(operation) {
                return Refusal::Invalid(format!("{statement}: {reason}"));
            }
            reached.extend(operation.outputs().map(|output| output.id));
        }
    }
    Refusal::Invalid(reason)
}

fn size(tensor: &TensorIr) -> usize {
    tensor.shape.num_elements()
}

/// The side of the square that an operation makes of a row and a column.
fn square_made_by(operation: &OperationIr) -> Option<usize> {
    use NumericOperationIr as N;
    let OperationIr::NumericFloat(_, N::Add(op) | N::Sub(op) | N::Mul(op) | N::Div(op)) = operation
    else {
        return None;
    };
    let side = size(&op.lhs);
    (side > 1 && size(&op.rhs) == side && size(&op.out) == side * side).then_some(side)
}

/// Refuses terms that pair every row with every row, where no data and no parameter have that many
/// numbers. A square that is summed along an axis, multiplied or factorised is a matrix by design.
pub(super) fn refuse_squares(
    operations: &[OperationIr],
    data_sizes: impl Iterator<Item = usize>,
) -> Result<(), Refusal> {
    let declared = operations
        .iter()
        .filter(|operation| name(operation, mark::VALUES).is_some());
    let stated: HashSet<usize> = declared
        .flat_map(OperationIr::outputs)
        .map(size)
        .chain(data_sizes)
        .collect();
    let mut sides = HashMap::<TensorId, usize>::new();
    for operation in operations {
        let inherited = operation
            .inputs()
            .find_map(|input| Some((size(input), *sides.get(&input.id)?)));
        if let Some((statement, (_, side))) = name(operation, mark::TERMS).zip(inherited) {
            return Err(Refusal::Invalid(format!(
                "{statement}: a row and a column of {side} were broadcast to {side} by {side}, which pairs every value with every other. \
                 Give both one shape with `reshape`, or use `sum_dim` first if every pair is meant"
            )));
        }
        use NumericOperationIr as N;
        let is_total = matches!(
            operation,
            OperationIr::NumericFloat(_, N::Sum(_) | N::Mean(_))
        );
        let is_whole = matches!(operation, OperationIr::Custom(op) if [mark::CHOLESKY, mark::SOLVE, mark::SOLVE_TRANSPOSED].contains(&op.id.as_str()));
        for output in operation.outputs() {
            let made = square_made_by(operation).filter(|side| !stated.contains(&(side * side)));
            let kept =
                inherited.filter(|&(before, _)| is_total || (size(output) == before && !is_whole));
            sides.extend(
                made.or(kept.map(|(_, side)| side))
                    .map(|side| (output.id, side)),
            );
        }
    }
    Ok(())
}
