//! The last steps in compiling a pass: dead stores, reuse of registers, and prefetching.

use super::{Code, Instruction, ONE, Operand, Pass, ZERO};

/// A pass of fewer rows has its data in the cache, or is too short for prefetching to help.
const PREFETCH_FROM: usize = 4096;

/// Maps the code's registers, each written once, onto as few as it can.
pub(super) fn finish(mut pass: Pass, fills: &[(usize, u32)]) -> Pass {
    let mut last_read = vec![None; pass.registers];
    for (position, instruction) in pass
        .code
        .iter()
        .enumerate()
        .filter(|(_, i)| !i.fills_operands())
    {
        for register in [instruction.a, instruction.b]
            .into_iter()
            .filter_map(Operand::as_register)
        {
            last_read[register] = Some(position);
        }
    }
    let mut assigned = vec![usize::MAX; pass.registers];
    for (number, &(register, address)) in fills.iter().enumerate() {
        assigned[register] = number;
        last_read[register] = Some(usize::MAX);
        pass.fills.push(address);
    }
    pass.registers = fills.len();
    let mut free = Vec::new();
    for (position, mut instruction) in std::mem::take(&mut pass.code).into_iter().enumerate() {
        let registers = [instruction.a.as_register(), instruction.b.as_register()];
        if instruction.code == Code::Store
            && registers[0].is_some_and(|register| last_read[register].is_none())
        {
            continue;
        }
        let is_result = instruction.fills_operands();
        for (operand, register) in [&mut instruction.a, &mut instruction.b]
            .into_iter()
            .zip(registers)
        {
            let Some(register) = register else { continue };
            if is_result {
                assigned[register] = free.pop().unwrap_or(pass.registers);
                pass.registers = pass.registers.max(assigned[register] + 1);
            }
            *operand = Operand::register(assigned[register]);
        }
        for register in registers.into_iter().flatten() {
            if last_read[register].is_none_or(|last| last == position)
                && !free.contains(&assigned[register])
            {
                free.push(assigned[register]);
            }
        }
        pass.code.push(instruction);
    }
    if pass.rows >= PREFETCH_FROM {
        add_prefetches(&mut pass);
    }
    pass
}

/// Spreads one prefetch for each data column through the code, so that memory is never idle.
fn add_prefetches(pass: &mut Pass) {
    let (len, count) = (pass.code.len(), pass.columns.len());
    for (number, column) in pass.columns.iter().enumerate().rev() {
        let prefetch = Instruction {
            code: Code::Prefetch,
            a: Operand::data(column),
            b: Operand::NONE,
            s: ONE,
            t: ZERO,
        };
        pass.code.insert(number * len / count, prefetch);
    }
}
