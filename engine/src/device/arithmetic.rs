//! A pass's arithmetic as burn operations on tensors of chains by rows.

use std::collections::HashMap;

use burn_tensor::{Bool, Tensor};

use super::math::{Rows, exp, exprel_family, log, log1p};
use crate::graph::{Binary, Unary};
use crate::plan::{Code, Instruction, ONE, Operand, Pass, ZERO};

/// The state of the accumulator machine.
pub(super) struct Registers<'a> {
    x: Rows,
    registers: HashMap<usize, Rows>,
    columns: &'a HashMap<Operand, Rows>,
    uploaded: &'a HashMap<(usize, usize), Rows>,
    shape: [usize; 2],
}

pub(super) fn broadcast(tensor: Rows, shape: [usize; 2]) -> Rows {
    if tensor.dims() == shape {
        tensor
    } else {
        tensor.expand(shape)
    }
}

fn unary(function: Unary, x: Rows) -> Rows {
    match function {
        Unary::Exp => exp(x),
        Unary::Log => log(x),
        Unary::Log1p => log1p(x),
        Unary::Sqrt => x.sqrt(),
        Unary::Recip => x.recip(),
        Unary::Abs => x.abs(),
        Unary::Erf => x.erf(),
        Unary::Sin => x.sin(),
        Unary::Cos => x.cos(),
        Unary::Tanh => x.tanh(),
        Unary::Atan => x.atan(),
        Unary::Floor => x.floor(),
        Unary::Round => x.round(),
        Unary::Exprel | Unary::ExprelSlope => {
            unreachable!("these have an instruction of their own")
        }
    }
}

fn binary(function: Binary, x: Rows, a: Rows) -> Rows {
    let number = |mask: Tensor<2, Bool>| mask.cast(burn_tensor::FloatDType::F32);
    match function {
        Binary::Add => x + a,
        Binary::Mul => x * a,
        Binary::MulOrZero => {
            let product = x.clone() * a;
            let zero = broadcast(x, product.dims()).equal_elem(0.0);
            product.mask_fill(zero, 0.0)
        }
        Binary::Div => x / a,
        Binary::Pow => x.powf(a),
        Binary::Less => number(x.lower(a)),
        Binary::LessOrEqual => number(x.lower_equal(a)),
        Binary::Equal => number(x.equal(a)),
    }
}

impl<'a> Registers<'a> {
    /// `x` is any tensor: the first instruction replaces it.
    pub(super) fn new(
        pass: &Pass,
        columns: &'a HashMap<Operand, Rows>,
        uploaded: &'a HashMap<(usize, usize), Rows>,
        x: Rows,
        shape: [usize; 2],
    ) -> Self {
        let fills = pass
            .fills
            .iter()
            .map(|&address| uploaded[&(address as usize, 1)].clone());
        Self {
            x,
            registers: fills.enumerate().collect(),
            columns,
            uploaded,
            shape,
        }
    }

    fn column(&self, operand: Operand) -> Rows {
        operand
            .as_register()
            .map_or_else(
                || &self.columns[&operand],
                |number| &self.registers[&number],
            )
            .clone()
    }

    fn set(&mut self, operand: Operand, value: Rows) {
        self.registers.insert(
            operand.as_register().expect("results go to registers"),
            value,
        );
    }

    fn scalar(&self, address: u32) -> Rows {
        self.uploaded[&(address as usize, 1)].clone()
    }

    fn times(&self, x: Rows, address: u32) -> Rows {
        if address == ONE {
            x
        } else {
            x * self.scalar(address)
        }
    }

    fn plus(&self, x: Rows, address: u32) -> Rows {
        if address == ZERO {
            x
        } else {
            x + self.scalar(address)
        }
    }

    /// Finishes a gather, given the values that it found.
    pub(super) fn absorb(&mut self, instruction: &Instruction, gathered: Rows) {
        self.x = match instruction.code {
            Code::AddGather => self.x.clone() + self.times(gathered, instruction.s),
            _ => gathered,
        };
    }

    /// What a sum or a scatter adds up, before its scale.
    pub(super) fn terms(&self, instruction: &Instruction) -> Rows {
        match instruction.code {
            Code::Dot => self.x.clone() * self.column(instruction.a),
            _ => self.x.clone(),
        }
    }

    pub(super) fn execute(&mut self, instruction: &Instruction) {
        let &Instruction { code, s, t, .. } = instruction;
        let x = self.x.clone();
        let a = || self.column(instruction.a);
        let b = || self.column(instruction.b);
        self.x = match code {
            Code::Load => a(),
            Code::Splat => self.scalar(s),
            Code::Line => self.plus(self.times(a(), s), t),
            Code::Product => a() * b(),
            Code::Affine => self.plus(self.times(x, s), t),
            Code::Mul => x * a(),
            Code::MulShift => self.plus(x * a(), t),
            Code::AddScaled => x + self.times(a(), s),
            Code::ScaleAdd => self.times(x, s) + a(),
            Code::Combine => self.times(x, s) + self.times(a(), t),
            Code::AddProduct => x + self.times(a() * b(), s),
            Code::Unary(function) => unary(function, x),
            Code::Binary(function) => binary(function, x, a()),
            Code::Choose => {
                let [mask, yes, no] = [x, a(), b()].map(|operand| broadcast(operand, self.shape));
                yes.mask_where(mask.equal_elem(0.0), no)
            }
            Code::Exprel => {
                let [exp, exprel, slope] = exprel_family(x);
                self.set(instruction.a, exp);
                self.set(instruction.b, slope);
                exprel
            }
            Code::Store => return self.set(instruction.a, x),
            Code::Prefetch => return,
            _ => unreachable!("{code:?} is not arithmetic"),
        };
    }
}
