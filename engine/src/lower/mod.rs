//! Translation of recorded burn operations into the graph.

mod array;
mod elementwise;
mod indexing;
mod products;
mod reduction;
mod statements;
mod structure;

use std::collections::{HashMap, HashSet};
use std::fmt::{self, Debug};

use burn_ir::{CustomOpIr, ModuleOperationIr, OperationIr, TensorId, TensorIr};
use burn_tensor::{DType, Device, Tensor};
use linalg::Routine;

use crate::capture::{Held, mark, record};
use crate::graph::{Column, Graph, Id, Indices, Op, Selection, Shared, Unary};
use crate::plan::live_nodes;
use array::Array;

/// A graph of more nodes than this would take longer to compile than it saves.
const MOST_NODES: usize = 4_000_000;

/// Why tensor code cannot be compiled.
#[derive(Debug)]
pub(crate) enum Refusal {
    /// The code panicked, perhaps by reading a tensor that has no value yet.
    Unrecordable(String),
    /// The graph has no form for the named operation.
    Unsupported(String),
    /// No backend could run it.
    Invalid(String),
}

impl Refusal {
    fn past_the_end(index: usize, len: usize) -> Self {
        let hint = match index == len {
            true => ": indices count from 0, so take 1 from any that count from 1",
            false => "",
        };
        Self::Invalid(format!(
            "the index {index} is past the end of an axis of length {len}{hint}"
        ))
    }

    /// Names an operation by its variant.
    fn operation(operation: &impl Debug) -> Self {
        let text = format!("{operation:?}");
        Self::Unsupported(text.split(['(', ' ']).next().unwrap_or_default().to_owned())
    }
}

impl fmt::Display for Refusal {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Unrecordable(reason) if reason.contains("no concrete value") => formatter.write_str(
                "the tensor code reads a value before there is one, as `into_scalar` and `Tensor::one_hot` do: use masks, or `linear::one_hot`",
            ),
            Self::Unrecordable(reason) => write!(
                formatter,
                "the tensor code could not be recorded ({reason})"
            ),
            Self::Unsupported(name) => {
                write!(formatter, "the fused plan lacks the operation `{name}`")
            }
            Self::Invalid(reason) => formatter.write_str(reason),
        }
    }
}

/// Tensor code as a graph.
pub(crate) struct Lowered {
    pub(crate) graph: Graph,
    /// The table of inputs.
    pub(crate) input: Id,
    /// The vector that the code returned.
    pub(crate) output: Id,
    pub(crate) outputs: usize,
}

impl Lowered {
    /// The position of the input that is the whole output, if one is.
    pub(crate) fn copied_input(&self) -> Option<usize> {
        match *self.graph.op(self.output) {
            Op::Element(table, at) if table == self.input && self.outputs == 1 => Some(at),
            _ => None,
        }
    }

    /// Whether the output depends on each input.
    pub(crate) fn used_inputs(&self) -> Vec<bool> {
        let (graph, mut used) = (&self.graph, vec![false; self.graph.len(self.input)]);
        for id in live_nodes(graph, &[self.output]) {
            match graph.op(id) {
                Op::Element(table, at) | Op::Window(table, at) if *table == self.input => {
                    used[*at..][..graph.len(id)].fill(true);
                }
                Op::Gather(table, indices) if *table == self.input => {
                    indices
                        .values()
                        .iter()
                        .for_each(|&at| used[at as usize] = true);
                }
                _ => graph.for_operands(id, |operand| {
                    if operand == self.input {
                        used.fill(true);
                    }
                }),
            }
        }
        used
    }
}

/// Records what `build` does to a tensor of `inputs` values, and translates it.
pub(crate) fn lower(
    inputs: usize,
    build: &dyn Fn(&Device, Tensor<1>) -> Tensor<1>,
) -> Result<Lowered, Refusal> {
    let recording = record(inputs, build).map_err(Refusal::Unrecordable)?;
    let held = recording.held.iter().map(|(_, held)| match held {
        Held::Column(column) => column.values().len(),
        Held::Indices(indices) => indices.values().len(),
    });
    let plain = (recording.captured.values.values()).map(|data| data.shape().num_elements());
    statements::refuse_squares(&recording.captured.graph.operations, held.chain(plain))?;
    let mut graph = Graph::default();
    let input = graph.input(inputs);
    let mut lowering = Lowering {
        graph,
        input,
        arrays: HashMap::new(),
        positions: HashMap::new(),
        distinct: HashSet::new(),
    };
    for (id, held) in recording.held {
        lowering.hold(id, held);
    }
    for (id, data) in recording.captured.values {
        if lowering.positions.contains_key(&id) {
            continue;
        }
        let values: Vec<f64> = data.iter::<f64>().collect();
        let array = Array::from_values(&mut lowering.graph, data.shape(), &values);
        lowering.arrays.insert(id, array);
    }
    let operations = &recording.captured.graph.operations;
    let Some((OperationIr::Custom(last), operations)) = operations.split_last() else {
        unreachable!("a recording ends with its output")
    };
    for (index, operation) in operations.iter().enumerate() {
        (lowering.operation(operation))
            .map_err(|refusal| statements::attribute(refusal, &operations[index..]))?;
        if lowering.graph.size() > MOST_NODES {
            return Err(Refusal::Unsupported("on so large a matrix".to_owned()));
        }
    }
    let (output, outputs) = lowering.array(&last.inputs[0]).pieces()[0];
    Ok(Lowered {
        graph: lowering.graph,
        input,
        output,
        outputs,
    })
}

struct Lowering {
    graph: Graph,
    input: Id,
    /// Tensors of every kind. Integers are held as floats, and masks as 1 or 0.
    arrays: HashMap<TensorId, Array>,
    /// Integer tensors that are ready for use as indices.
    positions: HashMap<TensorId, Shared<Indices>>,
    /// One copy of each list of indices.
    distinct: HashSet<Shared<Indices>>,
}

impl Lowering {
    fn hold(&mut self, id: TensorId, held: Held) {
        match held {
            Held::Column(column) => {
                let len = column.values().len();
                self.arrays
                    .insert(id, Array::vector(self.graph.data(column), len));
            }
            Held::Indices(indices) => {
                let indices = Shared::new(indices);
                let indices = self.distinct.get(&indices).cloned().unwrap_or(indices);
                self.distinct.insert(indices.clone());
                self.positions.insert(id, indices);
            }
        }
    }

    fn array(&mut self, tensor: &TensorIr) -> Array {
        let from_positions = || {
            let values = self.positions[&tensor.id].values();
            let column = Column::from_fn(values.len(), |row| f64::from(values[row]));
            Array::vector(self.graph.data(column), values.len())
        };
        self.arrays
            .entry(tensor.id)
            .or_insert_with(from_positions)
            .clone()
    }

    /// A rank-1 integer tensor as positions along an axis of length `len`.
    fn selection(&mut self, tensor: &TensorIr, len: usize) -> Result<Selection, Refusal> {
        if !self.positions.contains_key(&tensor.id) {
            let (line, rows) = self.array(tensor).pieces()[0];
            if !self.graph.is_known(line) {
                return Err(Refusal::Unsupported(
                    "Select, with indices that depend on a parameter".to_owned(),
                ));
            }
            let value = |row| self.graph.known_value(line, row);
            if (0..rows).any(|row| value(row) < 0.0) {
                return Err(Refusal::Unsupported(
                    "Select, with negative indices".to_owned(),
                ));
            }
            self.positions.insert(
                tensor.id,
                Shared::new(Indices::from_fn(rows, |row| value(row) as u32)),
            );
        }
        let indices = &self.positions[&tensor.id];
        // The kernels rely on this check: they index tables without another.
        if indices.bound() > len {
            return Err(Refusal::past_the_end(indices.bound() - 1, len));
        }
        Ok(Selection::List(indices.clone()))
    }

    fn operation(&mut self, operation: &OperationIr) -> Result<(), Refusal> {
        let Some(out) = operation.outputs().next() else {
            return Ok(());
        };
        if out.dtype.is_float() && out.dtype != DType::F64 {
            return Err(Refusal::Unsupported(format!("Cast, to {:?}", out.dtype)));
        }
        let array = match operation {
            OperationIr::Init(_) => return Ok(()),
            OperationIr::Custom(op) if op.id == mark::DATA => return Ok(()),
            OperationIr::Custom(op) if statements::ends_statement(operation).is_some() => {
                self.array(&op.inputs[0])
            }
            OperationIr::Custom(op) => self.custom(op, out)?,
            OperationIr::BaseFloat(op) | OperationIr::BaseInt(op) | OperationIr::BaseBool(op) => {
                self.base(op, out)?
            }
            OperationIr::NumericFloat(_, op) | OperationIr::NumericInt(_, op) => {
                self.numeric(op, out)?
            }
            OperationIr::Float(_, op) => self.float(op, out)?,
            OperationIr::Int(op) => self.integer(op)?,
            OperationIr::Bool(op) => self.boolean(op, out),
            OperationIr::Activation(op) => self.activation(op, out)?,
            OperationIr::Module(ModuleOperationIr::Linear(op)) => self.linear(op),
            OperationIr::Module(op) => return Err(Refusal::operation(op)),
            other => return Err(Refusal::operation(other)),
        };
        self.arrays.insert(out.id, array);
        Ok(())
    }

    fn dense(&mut self, routine: Routine, operands: [&TensorIr; 2], out: &TensorIr) -> Array {
        let operands = operands.map(|tensor| self.array(tensor));
        Array::dense(&mut self.graph, routine, &out.shape, operands.each_ref())
    }

    fn custom(&mut self, op: &CustomOpIr, out: &TensorIr) -> Result<Array, Refusal> {
        Ok(match (op.id.as_str(), &op.inputs[..]) {
            (mark::INPUT, []) => {
                let len = out.shape[0];
                Array::vector(
                    self.graph
                        .read(self.input, &Selection::Range { start: 0, len }),
                    len,
                )
            }
            (mark::DETACH, [x]) => self.map(x, |graph, x| graph.with_slopes(x, &[])),
            (mark::EXPREL, [z]) => self.apply(z, Unary::Exprel),
            (mark::EXPM1, [z]) => self.map(z, Graph::expm1),
            (mark::LOG_ADD_EXP, [a, b]) => {
                self.zip(out, [a, b], |graph, [a, b]| graph.log_add_exp(a, b))
            }
            (mark::CHOLESKY, [a]) => self.dense(Routine::Cholesky, [a, a], out),
            (mark::SOLVE, [a, b]) => self.dense(Routine::Solve, [a, b], out),
            (mark::SOLVE_TRANSPOSED, [a, b]) => self.dense(Routine::SolveTransposed, [a, b], out),
            (name, _) => return Err(Refusal::Unsupported(name.to_owned())),
        })
    }
}
