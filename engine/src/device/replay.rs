//! A pass's arithmetic as burn operations on tensors of chains by rows.

use std::collections::HashMap;

use burn_tensor::{Bool, Tensor};

use crate::graph::{Binary, Unary};
use crate::plan::{Code, Instruction, ONE, Operand, Pass, ZERO};

/// Chains by rows. Either axis has length 1 if nothing varies along it.
pub(super) type Rows = Tensor<2>;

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

/// Highest power first.
fn polynomial(x: &Rows, coefficients: impl IntoIterator<Item = f64>) -> Rows {
    let mut coefficients = coefficients.into_iter();
    let mut next = || {
        coefficients
            .next()
            .expect("a polynomial here has two terms or more")
    };
    let linear = x.clone() * next() + next();
    coefficients.fold(linear, |sum, coefficient| sum * x.clone() + coefficient)
}

/// `exp`, `exprel` and its slope, as on the CPU but to single precision.
fn exprel_family(z: Rows) -> [Rows; 3] {
    let q = polynomial(
        &z,
        [362_880.0, 40_320.0, 5040.0, 720.0, 120.0, 24.0, 6.0, 2.0].map(f64::recip),
    );
    let series = q.clone() * z.clone() + 1.0;
    let (exp, near) = (z.clone().exp(), z.clone().abs().lower_elem(0.5));
    let exprel = ((exp.clone() - 1.0) / z.clone()).mask_where(near.clone(), series.clone());
    let slope = ((exp.clone() - exprel.clone()) / z).mask_where(near, series - q);
    [exp, exprel, slope]
}

/// Shading languages have no `log1p`, so near zero it is `2 atanh(x/(2 + x))` by its series.
fn log1p(x: Rows) -> Rows {
    let s = x.clone() / (x.clone() + 2.0);
    let series = polynomial(
        &s.clone().square(),
        [9.0, 7.0, 5.0, 3.0, 1.0].map(|k| 2.0 / k),
    ) * s;
    (x.clone() + 1.0)
        .log()
        .mask_where(x.abs().lower_elem(0.3), series)
}

fn unary(function: Unary, x: Rows) -> Rows {
    match function {
        Unary::Exp => x.exp(),
        Unary::Log => x.log(),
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
        let (x, a, b) = (
            self.x.clone(),
            || self.column(instruction.a),
            || self.column(instruction.b),
        );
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
