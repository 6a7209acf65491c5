//! A pass as a WGSL function: the forward and reverse sweeps over a thread's rows, and its sums.
//!
//! The text names scalars and columns by their order of use, so passes that differ only in those share it.
//!
//! Fast-math may assume that no number is infinite or NaN. So infinite inputs are given as 10³⁰,
//! and each operation that can leave its domain has a flag, its *doubt*, which follows the result
//! as a NaN would. A doubt that reaches a sum sends that point to the CPU.

use std::collections::{BTreeSet, HashMap};

use super::numbers::Scalar;
use super::shard::VECTOR;
use super::strands::LANES;
use crate::device::Outputs;
use crate::graph::{Binary, Unary};
use crate::plan::{Code, Instruction, ONE, Operand, Pass, ZERO};

/// Where a sum goes: it is multiplied by the scalar at `scale`, and added at `address`.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Destination {
    pub(super) scale: usize,
    pub(super) address: usize,
}

impl Destination {
    /// One entry of the table that starts here.
    pub(super) fn entry(self, entry: usize) -> Self {
        Self {
            address: self.address + entry,
            ..self
        }
    }
}

/// It reads the same scalars, columns and lookups whichever of its sums are wanted.
#[derive(Default)]
pub(super) struct Body {
    pub(super) text: String,
    pub(super) instructions: usize,
    pub(super) scalars: Vec<Scalar>,
    /// What it reads for every row, by their places among the pass's columns.
    pub(super) columns: Vec<usize>,
    /// What it reads for every strand: a place among the pass's indices, and the address of a table.
    pub(super) lookups: Vec<(usize, usize)>,
    /// What each thread writes once. `None` counts its doubts.
    pub(super) sums: Vec<Option<Destination>>,
    /// What it writes for every strand. Each is added into some tables, by some of the pass's indices.
    pub(super) scatters: Vec<Vec<(Destination, usize)>>,
}

/// An expression, and the flags of which any makes it doubtful.
#[derive(Clone, Default)]
struct Value {
    name: String,
    doubts: BTreeSet<usize>,
}

impl Value {
    fn is_doubtful(&self) -> String {
        let flags = Vec::from_iter(self.doubts.iter().map(|flag| format!("d{flag}")));
        if flags.is_empty() {
            "false".into()
        } else {
            format!("({})", flags.join(" | "))
        }
    }
}

impl std::fmt::Display for Value {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.write_str(&self.name)
    }
}

struct Writer<'a> {
    pass: &'a Pass,
    body: Body,
    /// The statements for one row, each of which defines the name with its own number.
    lines: Vec<String>,
    /// Before and after the loop over a thread's strands.
    opening: String,
    closing: String,
    x: Value,
    operands: HashMap<Operand, Value>,
    /// The place among the scatters of each value that is written for every strand.
    scattered: HashMap<String, usize>,
    /// The doubts that have reached a sum.
    reached: Value,
}

/// The place of an `item` in a `list`, to which it is added if it is new.
fn place_in<T: PartialEq>(list: &mut Vec<T>, item: T) -> usize {
    let known = list.iter().position(|known| *known == item);
    known.unwrap_or_else(|| {
        list.push(item);
        list.len() - 1
    })
}

impl Body {
    /// Whether it adds up anything but its doubts.
    pub(super) fn has_sums(&self) -> bool {
        self.sums.len() + self.scatters.len() > 1
    }

    /// `tables` has the address of each partial sum's table, and whether that feeds the log-density itself.
    pub(super) fn of(
        pass: &Pass,
        outputs: Outputs,
        tables: &HashMap<usize, (usize, bool)>,
    ) -> Self {
        let mut writer = Writer {
            pass,
            body: Self {
                instructions: pass.code.len(),
                ..Self::default()
            },
            lines: Vec::new(),
            opening: String::new(),
            closing: String::new(),
            x: Value::default(),
            operands: HashMap::new(),
            scattered: HashMap::new(),
            reached: Value::default(),
        };
        for instruction in &pass.code {
            match instruction.code {
                Code::Sum | Code::Dot | Code::Scatter | Code::ScatterToLanes => {
                    let (address, is_value) = tables[&(instruction.t as usize)];
                    let (scale, term) = (instruction.s as usize, writer.term(instruction));
                    if is_value || outputs == Outputs::All {
                        writer.collect(instruction, term, Destination { scale, address }, is_value);
                    }
                }
                Code::Store => _ = writer.operands.insert(instruction.a, writer.x.clone()),
                Code::Prefetch => {}
                _ => writer.x = writer.arithmetic(instruction),
            }
        }
        writer.finish()
    }
}

impl Writer<'_> {
    /// Names an expression of some `arguments`, whose doubts it inherits.
    fn define(&mut self, expression: String, arguments: &[&Value]) -> Value {
        let name = format!("v{}", self.lines.len());
        self.lines.push(format!("let {name} = {expression};"));
        let doubts = arguments
            .iter()
            .flat_map(|argument| argument.doubts.iter().copied());
        Value {
            name,
            doubts: doubts.collect(),
        }
    }

    fn doubt_if(&mut self, condition: String, mut value: Value) -> Value {
        value.doubts.insert(self.lines.len());
        self.lines
            .push(format!("let d{} = {condition};", self.lines.len()));
        value
    }

    fn scalar(&mut self, address: u32, is_factor: bool) -> String {
        let address = address as usize;
        format!(
            "s{}",
            place_in(&mut self.body.scalars, Scalar { address, is_factor })
        )
    }

    fn times(&mut self, address: u32, factor: impl std::fmt::Display) -> String {
        match address {
            ONE => factor.to_string(),
            _ => format!("{} * {factor}", self.scalar(address, true)),
        }
    }

    fn plus(&mut self, term: String, address: u32) -> String {
        match address {
            ZERO => term,
            _ => format!("{term} + {}", self.scalar(address, false)),
        }
    }

    fn operand(&mut self, operand: Operand) -> Value {
        if let Some(known) = self.operands.get(&operand) {
            return known.clone();
        }
        if let Some(register) = operand.as_register() {
            return Value {
                name: self.scalar(self.pass.fills[register], false),
                ..Value::default()
            };
        }
        let mut columns = self.pass.columns.iter();
        let column = columns
            .position(|column| Operand::data(column) == operand)
            .expect("a pass holds its columns");
        let place = place_in(&mut self.body.columns, column);
        let mut value = self.define(format!("c{}[{}]", place / VECTOR, place % VECTOR), &[]);
        if (self.pass.columns[column].values().iter()).any(|value| value.is_nan()) {
            value = self.doubt_if(format!("{value} > 1e38"), value);
        }
        self.operands.insert(operand, value.clone());
        value
    }

    fn lookup(&mut self, instruction: &Instruction) -> Value {
        let key = (instruction.a.position(), instruction.t as usize);
        Value {
            name: format!("g{}", place_in(&mut self.body.lookups, key)),
            ..Value::default()
        }
    }

    fn arithmetic(&mut self, instruction: &Instruction) -> Value {
        let &Instruction { code, s, t, .. } = instruction;
        let x = self.x.clone();
        let a = match code {
            Code::Splat | Code::Affine | Code::Unary(_) | Code::Exprel => Value::default(),
            Code::Gather | Code::AddGather => self.lookup(instruction),
            _ => self.operand(instruction.a),
        };
        let b = match code {
            Code::Product | Code::AddProduct | Code::Choose => self.operand(instruction.b),
            _ => Value::default(),
        };
        let expression = match code {
            Code::Load | Code::Gather => return a,
            Code::Unary(function) => return self.unary(function, &x),
            Code::Binary(function) => return self.binary(function, &x, &a),
            Code::Choose => return self.choose(&x, &a, &b),
            Code::Exprel => {
                let family = self.exp_family(&x);
                let part = |part: &str| Value {
                    name: format!("{family}.{part}"),
                    ..family.clone()
                };
                self.operands
                    .extend([(instruction.a, part("x")), (instruction.b, part("z"))]);
                return part("y");
            }
            Code::Splat => self.scalar(s, false),
            Code::Line | Code::Affine => {
                let product = self.times(s, if code == Code::Line { &a } else { &x });
                self.plus(product, t)
            }
            Code::Product => format!("{a} * {b}"),
            Code::Mul => format!("{x} * {a}"),
            Code::MulShift => self.plus(format!("{x} * {a}"), t),
            Code::AddScaled | Code::AddGather => format!("{x} + {}", self.times(s, &a)),
            Code::ScaleAdd => format!("{} + {a}", self.times(s, &x)),
            Code::Combine => format!("{} + {}", self.times(s, &x), self.times(t, &a)),
            Code::AddProduct => format!("{x} + {}", self.times(s, format!("({a} * {b})"))),
            _ => unreachable!("{code:?} is not arithmetic"),
        };
        match code {
            Code::Splat | Code::Line | Code::Product => self.define(expression, &[&a, &b]),
            _ => self.define(expression, &[&x, &a, &b]),
        }
    }

    fn exp_family(&mut self, x: &Value) -> Value {
        let family = self.define(format!("exp_family({x})"), &[x]);
        self.doubt_if(format!("{x} > 80.0"), family)
    }

    /// `no` where `mask` is zero and `yes` elsewhere, with the doubts of that one alone.
    fn choose(&mut self, mask: &Value, yes: &Value, no: &Value) -> Value {
        let condition = self.define(format!("({mask} != 0.0) | {}", mask.is_doubtful()), &[]);
        let value = self.define(format!("select({no}, {yes}, {condition})"), &[]);
        if yes.doubts.is_empty() && no.doubts.is_empty() {
            return value;
        }
        self.doubt_if(
            format!(
                "select({}, {}, {condition})",
                no.is_doubtful(),
                yes.is_doubtful()
            ),
            value,
        )
    }

    fn unary(&mut self, function: Unary, x: &Value) -> Value {
        let (expression, outside) = match function {
            Unary::Exp => {
                let family = self.exp_family(x);
                return Value {
                    name: format!("{family}.x"),
                    ..family
                };
            }
            Unary::Log => (
                format!("own_log({x})"),
                Some(format!("({x} < 1e-37) | ({x} > 1e29)")),
            ),
            Unary::Log1p => (
                format!("own_log1p({x})"),
                Some(format!("({x} <= -1.0) | ({x} > 1e29)")),
            ),
            Unary::Sqrt => (format!("sqrt({x})"), Some(format!("{x} < 0.0"))),
            Unary::Recip => (format!("1.0 / {x}"), Some(format!("abs({x}) < 1e-37"))),
            Unary::Abs => (format!("abs({x})"), None),
            Unary::Erf => (format!("own_erf({x})"), None),
            Unary::Sin => (format!("sin({x})"), None),
            Unary::Cos => (format!("cos({x})"), None),
            // Some drivers overflow on the way to ±1.
            Unary::Tanh => (format!("tanh(clamp({x}, -10.0, 10.0))"), None),
            Unary::Atan => (format!("atan({x})"), None),
            Unary::Floor => (format!("floor({x})"), None),
            Unary::Round => (format!("round({x})"), None),
            Unary::Exprel | Unary::ExprelSlope => {
                unreachable!("these have an instruction of their own")
            }
        };
        let value = self.define(expression, &[x]);
        outside
            .into_iter()
            .fold(value, |value, outside| self.doubt_if(outside, value))
    }

    fn binary(&mut self, function: Binary, x: &Value, a: &Value) -> Value {
        let mut compare = |sign: &str| {
            let both = Value {
                doubts: &x.doubts | &a.doubts,
                ..Value::default()
            };
            self.define(
                format!("real(({x} {sign} {a}) & !{})", both.is_doubtful()),
                &[],
            )
        };
        let (expression, outside) = match function {
            Binary::Less => return compare("<"),
            Binary::LessOrEqual => return compare("<="),
            Binary::Equal => return compare("=="),
            Binary::MulOrZero => {
                let product = self.define(format!("{x} * {a}"), &[x, a]);
                return self.choose(
                    x,
                    &product,
                    &Value {
                        name: "real()".into(),
                        ..Value::default()
                    },
                );
            }
            Binary::Add => (format!("{x} + {a}"), None),
            Binary::Mul => (format!("{x} * {a}"), None),
            Binary::Div => (format!("{x} / {a}"), Some(format!("abs({a}) < 1e-37"))),
            Binary::Pow => (
                format!("own_pow({x}, {a})"),
                Some(format!(
                    "(({x} < 0.0) & (fract({a}) != 0.0)) | select({a} * own_log(abs({x})) > 80.0, {a} < 0.0, {x} == 0.0)"
                )),
            ),
        };
        let value = self.define(expression, &[x, a]);
        outside
            .into_iter()
            .fold(value, |value, outside| self.doubt_if(outside, value))
    }

    /// Has each thread write `total` as its next sum.
    fn add_sum(&mut self, total: String, destination: Option<Destination>) {
        let place = self.body.sums.len();
        self.closing +=
            &format!("scratch[sums + job.sums + {place}u * job.threads + lane] = {total};\n");
        self.body.sums.push(destination);
    }

    /// What a sum or a scatter adds up, before its scale.
    fn term(&mut self, instruction: &Instruction) -> Value {
        let x = self.x.clone();
        if instruction.code != Code::Dot {
            return x;
        }
        let a = self.operand(instruction.a);
        self.define(format!("{x} * {a}"), &[&x, &a])
    }

    fn collect(
        &mut self,
        instruction: &Instruction,
        term: Value,
        destination: Destination,
        is_value: bool,
    ) {
        self.reached.doubts.extend(&term.doubts);
        let total = format!("t{}", self.body.sums.len());
        match instruction.code {
            // Rounding in the value would bias the draws, and in the gradient it would not.
            Code::Sum | Code::Dot if is_value => {
                self.opening += &format!("var {total} = vec2<real>();\n");
                self.lines.push(format!("{total} += split({term});"));
                self.add_sum(format!("{total}.x"), Some(destination));
                self.add_sum(format!("{total}.y"), Some(destination));
            }
            Code::Sum | Code::Dot => {
                self.opening += &format!("var {total} = real();\n");
                self.lines.push(format!("{total} += {term};"));
                self.add_sum(total, Some(destination));
            }
            _ => {
                let next = self.body.scatters.len();
                let place = *self.scattered.entry(term.name.clone()).or_insert(next);
                if place == next {
                    self.lines.push(format!("u{place} += {term};"));
                    self.body.scatters.push(Vec::new());
                }
                self.body.scatters[place].push((destination, instruction.a.position()));
            }
        }
    }

    fn finish(mut self) -> Body {
        self.add_sum("real(doubt)".into(), None);
        let each =
            |count: usize, line: fn(usize) -> String| String::from_iter((0..count).map(line));
        let Self {
            body,
            opening,
            closing,
            ..
        } = &self;
        let vectors = body.columns.len().div_ceil(VECTOR);
        let scalars = each(body.scalars.len(), |at| {
            format!("let s{at} = scalar(position + job.scalars + {at}u, dither);\n")
        });
        let lookups = each(body.lookups.len(), |at| {
            format!(
                "let g{at} = scalar(position + entries[job.entries + {at}u * job.all_strands + strand], dither);\n"
            )
        });
        let columns = each(vectors, |at| {
            format!("let c{at} = cells(cell + {at}u * job.stride);\n")
        });
        let zeros = each(body.scatters.len(), |at| format!("var u{at} = real();\n"));
        let scatters = each(body.scatters.len(), |at| {
            format!("scratch[sums + job.scatters + {at}u * job.all_strands + strand] = u{at};\n")
        });
        let (row, doubts) = (self.lines.join("\n"), self.reached.is_doubtful());
        self.body.text = format!(
            "{PARAMETERS} {{
{scalars}{opening}var doubt = false;
for (var strand = lane; strand < job.strands; strand += {LANES}u) {{
{lookups}{zeros}for (var step = 0u; step < job.length; step++) {{
let cell = job.cells + step * {vectors}u * job.stride + strand;
{columns}{row}
doubt |= {doubts};
}}
{scatters}}}
{closing}}}
"
        );
        self.body
    }
}

/// `position` is where one position's values start, and `sums` is where its scratch does.
const PARAMETERS: &str = "(job: Job, lane: u32, position: u32, sums: u32, dither: f32)";

/// The function `run` of `rows.wgsl`, which calls the one of these bodies that its job names.
pub(super) fn shader(bodies: &[&str]) -> String {
    let (mut functions, mut cases) = (String::new(), String::new());
    for (number, body) in bodies.iter().enumerate() {
        functions += &format!("fn body{number}{body}");
        cases +=
            &format!("case {number}u: {{ body{number}(job, lane, position, sums, dither); }}\n");
    }
    format!("{functions}fn run{PARAMETERS} {{\nswitch job.body {{\n{cases}default: {{}}\n}}\n}}\n")
}
