//! One stage's data on the device, and the traffic of each evaluation.

use std::collections::{BTreeMap, HashMap};
use std::ops::Range;

use burn_tensor::{DType, Device, Int, Tensor, TensorData};

use super::arithmetic::{Registers, broadcast};
use super::division::{Division, Rounding};
use super::math::Rows;
use crate::plan::{Code, Collector, Instruction, Operand, Pass, Stage};

/// The most rows in one buffer. With the largest batch that is 32 MiB, a quarter of the size that
/// every WebGPU device must allow.
const PIECE_ROWS: usize = 1 << 18;
/// The rows that the device adds up: few for the value, where rounding would bias the draws, and
/// more for the gradient, where it would not.
const VALUE_BLOCK: usize = 32;
const GRADIENT_BLOCK: usize = 512;

/// The passes of one stage that run on the device.
pub(super) struct Resident<'a> {
    stage: &'a Stage,
    device: Device,
    pieces: Vec<Piece>,
    /// The ranges of the memory that the passes read, as (address, length).
    uploads: Vec<(usize, usize)>,
    rounding: Rounding,
    /// Each sum's table and its block length, by its place among the partial sums.
    collectors: HashMap<usize, (Collector, usize)>,
}

/// Some rows of one pass, padded to whole blocks.
struct Piece {
    pass: usize,
    len: usize,
    columns: HashMap<Operand, Rows>,
    /// 1 for real rows and 0 for padding.
    real: Rows,
    /// Indices for gathers, and groupings for scatters, by their place in the pass's list.
    indices: HashMap<usize, Tensor<1, Int>>,
    groupings: HashMap<usize, Grouping>,
}

/// Rows arranged in blocks that each go to one entry of a table.
///
/// A scatter then becomes a gather and a short sum. burn's own scatter loops over all rows in one
/// thread, which is slow, and which some drivers cut short without an error.
struct Grouping {
    order: Tensor<1, Int>,
    real: Rows,
    block: usize,
    entries: Vec<u32>,
}

/// Where some sums of blocks go.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Destination<'a> {
    scale: usize,
    address: usize,
    /// The entry of each block. Without them, all go to the first.
    entries: Option<&'a [u32]>,
}

fn floats(values: Vec<f32>, chains: usize, device: &Device) -> Rows {
    let shape = [chains, values.len() / chains];
    Tensor::from_data(TensorData::new(values, shape), (device, DType::F32))
}

fn integers(values: Vec<i32>, device: &Device) -> Tensor<1, Int> {
    let shape = [values.len()];
    Tensor::from_data(TensorData::new(values, shape), (device, DType::I32))
}

impl Grouping {
    fn new(indices: &[u32], device: &Device) -> Self {
        let mut groups: BTreeMap<u32, Vec<i32>> = BTreeMap::new();
        for (row, &entry) in indices.iter().enumerate() {
            groups.entry(entry).or_default().push(row as i32);
        }
        // Padding then adds at most half as many rows again.
        let block = (indices.len() / groups.len() / 4)
            .next_power_of_two()
            .min(4 * VALUE_BLOCK);
        let (mut order, mut real, mut entries) = (Vec::new(), Vec::new(), Vec::new());
        for (entry, rows) in groups {
            for rows in rows.chunks(block) {
                order.extend((0..block).map(|i| rows[i.min(rows.len() - 1)]));
                real.extend((0..block).map(|i| f32::from(i < rows.len())));
                entries.push(entry);
            }
        }
        Self {
            order: integers(order, device),
            real: floats(real, 1, device),
            block,
            entries,
        }
    }
}

impl Piece {
    fn new(number: usize, pass: &Pass, rows: Range<usize>, device: &Device) -> Self {
        let len = rows
            .len()
            .next_multiple_of(rows.len().next_power_of_two().min(GRADIENT_BLOCK));
        let padded = || (rows.start..rows.start + len).map(|row| row.min(rows.end - 1));
        let columns = pass.columns.iter().map(|column| {
            let values = padded().map(|row| column.values()[row] as f32).collect();
            (Operand::data(column), floats(values, 1, device))
        });
        let (mut indices, mut groupings) = (HashMap::new(), HashMap::new());
        for instruction in &pass.code {
            let place = instruction.a.position();
            let values = || pass.indices[place].values();
            match instruction.code {
                Code::Gather | Code::AddGather => {
                    indices.entry(place).or_insert_with(|| {
                        integers(padded().map(|row| values()[row] as i32).collect(), device)
                    });
                }
                Code::Scatter | Code::ScatterToLanes => {
                    groupings
                        .entry(place)
                        .or_insert_with(|| Grouping::new(&values()[rows.clone()], device));
                }
                _ => {}
            }
        }
        let real = floats(
            (0..len).map(|row| f32::from(row < rows.len())).collect(),
            1,
            device,
        );
        Self {
            pass: number,
            len,
            columns: columns.collect(),
            real,
            indices,
            groupings,
        }
    }
}

/// The range of the memory from which an instruction gathers, as (address, length).
fn table_of(pass: &Pass, instruction: &Instruction) -> (usize, usize) {
    (
        instruction.t as usize,
        pass.indices[instruction.a.position()].bound(),
    )
}

impl<'a> Resident<'a> {
    /// Uploads the data of every stage.
    pub(super) fn load(division: &'a Division, device: &Device) -> Vec<Self> {
        division
            .plan
            .stages
            .iter()
            .map(|stage| Self::new(division, stage, device))
            .collect()
    }

    fn new(division: &Division, stage: &'a Stage, device: &Device) -> Self {
        let (mut pieces, mut uploads) = (Vec::new(), Vec::new());
        for (number, pass) in stage
            .passes
            .iter()
            .enumerate()
            .filter(|(_, pass)| division.goes_to_device(pass))
        {
            for start in (0..pass.rows).step_by(PIECE_ROWS) {
                pieces.push(Piece::new(
                    number,
                    pass,
                    start..pass.rows.min(start + PIECE_ROWS),
                    device,
                ));
            }
            uploads.extend(pass.fills.iter().map(|&address| (address as usize, 1)));
            for instruction in &pass.code {
                let [s, t] = [instruction.s, instruction.t].map(|address| (address as usize, 1));
                match instruction.code {
                    Code::Sum | Code::Dot | Code::Scatter | Code::ScatterToLanes => {}
                    Code::Gather | Code::AddGather => {
                        uploads.extend([s, table_of(pass, instruction)])
                    }
                    _ => uploads.extend([s, t]),
                }
            }
        }
        uploads.sort_unstable();
        uploads.dedup();
        let collectors = stage.collectors.iter().map(|&collector| {
            let block = if collector.table <= division.value {
                VALUE_BLOCK
            } else {
                GRADIENT_BLOCK
            };
            (collector.partial, (collector, block))
        });
        Self {
            stage,
            device: device.clone(),
            pieces,
            uploads,
            rounding: division.rounding(),
            collectors: collectors.collect(),
        }
    }

    pub(super) fn is_empty(&self) -> bool {
        self.pieces.is_empty()
    }

    /// Sends the scalars and tables of all chains as one buffer.
    pub(super) fn upload(&self, memories: &[&mut [f64]]) -> Rows {
        let addresses = || {
            self.uploads
                .iter()
                .flat_map(|&(address, len)| address..address + len)
        };
        let values = memories
            .iter()
            .flat_map(|memory| addresses().map(|address| self.rounding.of(memory, address)));
        floats(values.collect(), memories.len(), &self.device)
    }

    /// Adds the sums that were read back to the memories of their chains.
    pub(super) fn collect(&self, sums: &[(Destination, Vec<f32>)], memories: &mut [&mut [f64]]) {
        for (target, sums) in sums {
            let blocks = sums.len() / memories.len();
            for (memory, sums) in memories.iter_mut().zip(sums.chunks(blocks)) {
                // The scale is rounded like any other scalar, as the value's correction assumes.
                let scale = f64::from(self.rounding.of(memory, target.scale));
                let terms = sums.iter().map(|&sum| scale * f64::from(sum));
                match target.entries {
                    None => memory[target.address] += terms.sum::<f64>(),
                    Some(entries) => terms
                        .zip(entries)
                        .for_each(|(term, &i)| memory[target.address + i as usize] += term),
                }
            }
        }
    }

    /// Queues the stage's work on an uploaded buffer, and reads nothing back.
    pub(super) fn submit(&self, buffer: &Rows) -> Vec<(Destination<'_>, Tensor<3>)> {
        let chains = buffer.dims()[0];
        let mut end = 0;
        let slice = |&(address, len): &(usize, usize)| {
            end += len;
            ((address, len), buffer.clone().narrow(1, end - len, len))
        };
        let uploaded: HashMap<_, _> = self.uploads.iter().map(slice).collect();
        let mut returned = Vec::new();
        for piece in &self.pieces {
            let pass = &self.stage.passes[piece.pass];
            let shape = [chains, piece.len];
            let mut registers =
                Registers::new(pass, &piece.columns, &uploaded, piece.real.clone(), shape);
            for instruction in &pass.code {
                let place = instruction.a.position();
                match instruction.code {
                    Code::Gather | Code::AddGather => {
                        let table = uploaded[&table_of(pass, instruction)].clone();
                        registers
                            .absorb(instruction, table.select(1, piece.indices[&place].clone()));
                    }
                    Code::Sum | Code::Dot | Code::Scatter | Code::ScatterToLanes => {
                        returned.push(self.block_sums(
                            piece,
                            instruction,
                            broadcast(registers.terms(instruction), shape),
                        ));
                    }
                    _ => registers.execute(instruction),
                }
            }
        }
        returned
    }

    fn block_sums<'p>(
        &self,
        piece: &'p Piece,
        instruction: &Instruction,
        terms: Rows,
    ) -> (Destination<'p>, Tensor<3>) {
        let (collector, block) = self.collectors[&(instruction.t as usize)];
        let mut destination = Destination {
            scale: instruction.s as usize,
            address: collector.address,
            entries: None,
        };
        let (terms, block) = if matches!(instruction.code, Code::Sum | Code::Dot) {
            (terms * piece.real.clone(), block.min(piece.len))
        } else {
            let grouping = &piece.groupings[&instruction.a.position()];
            destination.entries = Some(&grouping.entries);
            (
                terms.select(1, grouping.order.clone()) * grouping.real.clone(),
                grouping.block,
            )
        };
        let [chains, rows] = terms.dims();
        (
            destination,
            terms.reshape([chains, rows / block, block]).sum_dim(2),
        )
    }
}
