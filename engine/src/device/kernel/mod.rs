//! A stage's passes as generated WGSL: one kernel for all their rows and all chains, and a second
//! that adds up what its threads wrote.

mod body;
mod double;
mod precision;
mod shader;
mod shard;

use std::collections::{BTreeMap, HashMap};

use burn_tensor::Device;
use bytemuck::cast_slice;
use cubecl::client::Client;
use cubecl::server::Handle;

use super::division::{Division, Launch, Rounding};
use crate::plan::{Collector, ONE, Pass, Stage};
use body::{Body, Destination, HUGE, Source, WIDTH};
pub(crate) use double::{Double, has_double_precision};
use precision::Precision;
use shader::Shader;
use shard::{JOB, MOST_GROUPS, Placed, Shard, Use};

/// Compiling takes more than linear time, so passes with more instructions than this together are split.
const KERNEL_INSTRUCTIONS: usize = 1000;
/// A stage aims at this many threads for each chain, though each takes between so many rows.
const THREADS: usize = 16_384;
const ROWS_PER_THREAD: [usize; 2] = [8, 64];
/// A sum this large may hold a stand-in for infinity.
const LARGEST_SUM: f64 = HUGE * 1e-6;

/// The passes of one stage, on the device.
pub(super) struct Kernels {
    client: Client,
    shaders: Vec<Shader>,
    reduce: Shader,
    shards: Vec<Loaded>,
    /// The address of each of a chain's values.
    addresses: Vec<usize>,
    /// In single precision, how those are rounded.
    rounding: Option<Rounding>,
    precision: Precision,
}

/// A [`Shard`] on the device.
struct Loaded {
    columns: Handle,
    /// Each kernel, with its jobs and their number.
    jobs: Vec<(usize, Handle, usize)>,
    segments: Handle,
    sums: usize,
    uses: Vec<Use>,
    scratch: usize,
}

/// A launcher for each stage, if the device takes WGSL.
pub(super) fn launchers(division: &Division, device: &Device) -> Option<Vec<Kernels>> {
    let client = shader::wgsl_client(device)?;
    let of_stage = |stage: &Stage| {
        let passes = stage.passes.iter();
        Kernels::new(
            stage,
            passes.filter(|pass| division.goes_to_device(pass)),
            |collector| collector.table <= division.value,
            Some(division.rounding()),
            &client,
        )
    };
    Some(division.plan.stages.iter().map(of_stage).collect())
}

/// Gives each distinct body a case in a kernel, and returns the kernels.
fn pack(passes: &mut [Placed], precision: Precision) -> Vec<Shader> {
    let mut kernels: Vec<(usize, Vec<&str>)> = Vec::new();
    let mut places = HashMap::new();
    for Placed {
        body, kernel, case, ..
    } in passes
    {
        (*kernel, *case) = *places.entry(&body.text).or_insert_with(|| {
            let has_room = |(size, _): &(usize, _)| size + body.instructions <= KERNEL_INSTRUCTIONS;
            let kernel = kernels.iter().position(has_room).unwrap_or(kernels.len());
            kernels.resize(kernels.len().max(kernel + 1), (0, Vec::new()));
            kernels[kernel].0 += body.instructions;
            kernels[kernel].1.push(&body.text);
            (kernel, kernels[kernel].1.len() - 1)
        });
    }
    kernels
        .iter()
        .map(|(_, bodies)| Shader::new(precision, &body::shader(bodies)))
        .collect()
}

impl Kernels {
    /// Loads some passes of a stage: in single precision if there is a `rounding`, and else in double.
    fn new<'a>(
        stage: &Stage,
        taken: impl Iterator<Item = &'a Pass>,
        feeds_value: impl Fn(&Collector) -> bool,
        rounding: Option<Rounding>,
        client: &Client,
    ) -> Self {
        let precision = match rounding {
            Some(_) => Precision::Single,
            None => Precision::Double,
        };
        let collectors: HashMap<_, _> = (stage.collectors.iter())
            .map(|collector| (collector.partial, (*collector, feeds_value(collector))))
            .collect();
        let (mut addresses, mut tables) = (Vec::new(), BTreeMap::new());
        let mut passes = Vec::new();
        for pass in taken {
            let body = Body::of(pass, |partial| collectors[&partial]);
            for source in &body.sources {
                if let Source::Lookup(indices, address) = source {
                    let len = tables.entry(*address).or_insert(0);
                    *len = indices.bound().max(*len);
                }
            }
            let first_scalar = addresses.len();
            addresses.extend(&body.scalars);
            addresses.resize(addresses.len().next_multiple_of(4), ONE as usize);
            passes.push(Placed {
                body,
                rows: pass.rows,
                kernel: 0,
                case: 0,
                first_scalar,
            });
        }
        for (&address, place) in &mut tables {
            let len = std::mem::replace(place, addresses.len());
            addresses.extend(address..address + len);
        }
        addresses.resize(addresses.len().max(1).next_multiple_of(4), ONE as usize);
        let shaders = pack(&mut passes, precision);

        let rows: usize = passes.iter().map(|pass| pass.rows).sum();
        let per_group = WIDTH
            * rows
                .div_ceil(THREADS)
                .clamp(ROWS_PER_THREAD[0], ROWS_PER_THREAD[1]);
        let (mut shards, mut open) = (Vec::new(), Shard::new(precision));
        for pass in &passes {
            let mut start = 0;
            while start < pass.rows {
                if open.room(&pass.body, per_group) == 0 {
                    shards.extend(Loaded::new(
                        std::mem::replace(&mut open, Shard::new(precision)),
                        addresses.len(),
                        client,
                    ));
                }
                let room = open.room(&pass.body, per_group);
                assert!(room > 0, "a pass has too many columns for a device");
                let end = pass.rows.min(start + room);
                open.add(pass, start..end, per_group, |address| tables[&address]);
                start = end;
            }
        }
        shards.extend(Loaded::new(open, addresses.len(), client));
        Self {
            client: client.clone(),
            shaders,
            reduce: Shader::new(precision, include_str!("reduce.wgsl")),
            shards,
            addresses,
            rounding,
            precision,
        }
    }

    /// The kernels that one batch launches.
    pub(super) fn dispatches(&self) -> usize {
        self.shards.iter().map(|shard| shard.jobs.len() + 1).sum()
    }

    /// A value in a chain's memory, as the device is given it.
    fn rounded(&self, memory: &[f64], address: usize) -> f64 {
        (self.rounding.as_ref()).map_or(memory[address], |rounding| {
            rounding.of(memory, address).into()
        })
    }

    fn run_together(&self, memories: &mut [&mut [f64]], scratch: usize) -> Result<(), String> {
        let (client, chains, precision) = (&self.client, memories.len(), self.precision);
        let mut words = vec![0; chains * self.addresses.len() * precision.words()];
        let mut cells = words.chunks_mut(precision.words());
        let mut doubtful = vec![false; chains];
        for (memory, doubtful) in memories.iter().zip(&mut doubtful) {
            for (&address, cell) in self.addresses.iter().zip(&mut cells) {
                *doubtful |= memory[address].is_nan();
                precision.write(self.rounded(memory, address), cell);
            }
        }
        let values = client.create_from_slice(cast_slice(&words));
        let scratch = client.empty(chains * scratch * precision.bytes());
        let launch = |shard: &Loaded| {
            for (kernel, jobs, count) in &shard.jobs {
                self.shaders[*kernel].launch(
                    client,
                    *count,
                    chains,
                    &[jobs, &shard.columns, &values, &scratch],
                );
            }
            let count = shard.sums;
            let sums = client.empty(chains * count * precision.bytes());
            self.reduce.launch(
                client,
                count.div_ceil(WIDTH).min(MOST_GROUPS),
                chains,
                &[&shard.segments, &scratch, &sums],
            );
            sums
        };
        let read = client
            .read(self.shards.iter().map(launch).collect())
            .map_err(|error| error.to_string())?;
        for (shard, bytes) in self.shards.iter().zip(&read) {
            let sums = precision.read(bytes);
            let sums = sums.chunks(shard.sums);
            for ((memory, doubtful), sums) in memories.iter_mut().zip(&mut doubtful).zip(sums) {
                let uses = || {
                    shard
                        .uses
                        .iter()
                        .map(|(segment, destination)| (destination, sums[*segment as usize]))
                };
                *doubtful |= uses().any(|(destination, sum)| match destination {
                    None => sum != 0.0,
                    Some(_) => sum.is_nan() || sum.abs() > LARGEST_SUM,
                });
                for (destination, sum) in uses() {
                    if let Some(Destination { scale, address }) = *destination {
                        // The scale is rounded like any other scalar, as the value's correction assumes.
                        let term = self.rounded(memory, scale) * sum;
                        memory[address] += if *doubtful { f64::NAN } else { term };
                    }
                }
            }
        }
        Ok(())
    }
}

impl Launch for Kernels {
    fn run(&mut self, memories: &mut [&mut [f64]]) -> Result<(), String> {
        let Some(scratch) = self.shards.iter().map(|shard| shard.scratch).max() else {
            return Ok(());
        };
        let sums = self.shards.iter().map(|shard| shard.sums);
        let together =
            self.precision.buffer() / sums.fold(scratch.max(self.addresses.len()), usize::max);
        memories
            .chunks_mut(together.max(1))
            .try_for_each(|memories| self.run_together(memories, scratch))
    }
}

impl Loaded {
    /// Uploads a shard, unless it is empty. Each chain has so many `values`.
    fn new(mut shard: Shard, values: usize, client: &Client) -> Option<Self> {
        if shard.jobs.is_empty() {
            return None;
        }
        let upload = |words: &[u32]| client.create_from_slice(cast_slice(words));
        let (segments, sums, uses) = shard.segments();
        // A binding cannot be empty.
        shard.columns.resize(shard.columns.len().max(8), 0);
        let jobs = shard.jobs.iter_mut().map(|(&kernel, jobs)| {
            jobs.iter_mut().for_each(|job| {
                job[JOB - 2..].copy_from_slice(&[values as u32 / 4, shard.scratch as u32])
            });
            (kernel, upload(jobs.as_flattened()), jobs.len())
        });
        Some(Self {
            jobs: jobs.collect(),
            columns: upload(&shard.columns),
            segments: upload(&segments),
            sums,
            uses,
            scratch: shard.scratch,
        })
    }
}
