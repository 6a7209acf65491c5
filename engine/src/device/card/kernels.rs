//! One stage's kernels in one precision: the passes for all rows and positions, and then their sums.

use std::collections::{BTreeMap, HashMap};

use parking_lot::Mutex;
use wgpu::Buffer;

use super::Gpu;
use super::batch::Batcher;
use super::body::{self, Body};
use super::gpu::{Dispatch, Kernel};
use super::numbers::{HUGE, Scalar};
use super::shard::{Part, Shard};
use super::strands::LANES;
use super::sums::{Leaves, Level, Target, tree};
use crate::device::{Precision, Traffic};

/// Compiling takes more than linear time, so passes with more instructions than this together are split.
const KERNEL_INSTRUCTIONS: usize = 1000;
/// The jobs, each at one position, that a workgroup of `rows.wgsl` takes.
const JOBS_PER_GROUP: usize = 4;
/// A launch takes at most so many positions, and more than a fit's chains only while their scratch is this small.
const POSITIONS: [usize; 2] = [4, 32];
const AMPLE_SCRATCH: usize = 256 << 20;
/// A sum this large may hold a stand-in for infinity.
const LARGEST_SUM: f64 = HUGE * 1e-6;

/// What both shaders are told of a launch: its positions, and the values and scratch of each.
const LAUNCH: &str = "struct Launch { positions: u32, values: u32, scratch: u32 }\n";

/// A pass's body, and where its scalars start among a position's values.
pub(super) type Placed<'a> = (&'a Body, usize);

pub(super) struct Kernels {
    gpu: Gpu,
    precision: Precision,
    dispatches: Vec<Dispatch>,
    /// The most positions in a launch.
    together: usize,
    /// The buffer of a `Launch`, and the positions that it states at present.
    launch: Mutex<(Buffer, usize)>,
    values: Buffer,
    /// The sums on the card, and where the host reads them.
    sums: [Buffer; 2],
    targets: Vec<Target>,
    /// From the values of some positions to the bytes of their sums.
    batcher: Batcher<Vec<u32>, Result<Vec<u8>, String>>,
    pub(super) traffic: Traffic,
}

/// Gives each distinct body a case in a kernel. Returns the kernels' texts, and each body's two numbers.
fn pack(passes: &[Option<Placed>]) -> (Vec<String>, Vec<[usize; 2]>) {
    let (mut kernels, mut known) = (Vec::<(usize, Vec<&str>)>::new(), HashMap::new());
    let mut places = vec![[0; 2]; passes.len()];
    for (place, pass) in places.iter_mut().zip(passes) {
        let Some((body, _)) = pass else { continue };
        *place = *known.entry(&body.text).or_insert_with(|| {
            let has_room = |(size, _): &(usize, _)| size + body.instructions <= KERNEL_INSTRUCTIONS;
            let kernel = kernels.iter().position(has_room).unwrap_or(kernels.len());
            kernels.resize(kernels.len().max(kernel + 1), (0, Vec::new()));
            kernels[kernel].0 += body.instructions;
            kernels[kernel].1.push(&body.text);
            [kernel, kernels[kernel].1.len() - 1]
        });
    }
    let texts = kernels.iter().map(|(_, bodies)| body::shader(bodies));
    (texts.collect(), places)
}

/// One shard's share of a launch.
#[derive(Default)]
struct Schedule {
    /// The words of each kernel's jobs.
    jobs: BTreeMap<usize, Vec<[u32; 12]>>,
    /// The length of one position's scratch.
    scratch: usize,
    leaves: Leaves,
}

impl Schedule {
    /// Adds a part's jobs, whose threads are numbered on from `number`, and makes room for their sums.
    fn add(
        &mut self,
        part: &Part,
        (body, scalars): Placed,
        [kernel, case]: [usize; 2],
        number: &mut usize,
    ) {
        let (sums, threads) = (self.scratch, LANES * part.jobs.len());
        for &target in &body.sums {
            self.leaves
                .add_run(target, self.scratch..self.scratch + threads);
            self.scratch += threads;
        }
        let scatters = self.scratch;
        for tables in &body.scatters {
            for &(table, indices) in tables {
                for (entry, strands) in &part.members[indices] {
                    (self.leaves).add_list(
                        Some(table.entry(*entry)),
                        self.scratch,
                        strands.clone(),
                    );
                }
            }
            self.scratch += part.strands;
        }
        for (at, (job, cells)) in part.jobs.iter().enumerate() {
            let first = job.strands.start;
            let words = [
                case,
                job.length,
                job.strands.len(),
                job.stride(),
                *cells,
                part.first_entry + first,
                scalars,
                sums + at * LANES,
                threads,
                scatters + first,
                part.strands,
                *number + at * LANES,
            ];
            (self.jobs.entry(kernel).or_default()).push(words.map(|word| word as u32));
        }
        *number += threads;
    }
}

/// Compiles each text on a thread of its own, since a driver takes long over each.
fn compile(gpu: &Gpu, precision: Precision, texts: &[String]) -> (Vec<Kernel>, Kernel) {
    std::thread::scope(|scope| {
        let of_rows = Vec::from_iter(texts.iter().map(|text| {
            let whole = [LAUNCH, precision.prelude(), include_str!("rows.wgsl"), text].concat();
            scope.spawn(move || gpu.kernel(&whole, 7))
        }));
        let real = format!("alias real = {precision};\n");
        let of_sums = gpu.kernel(&[LAUNCH, &real, include_str!("sums.wgsl")].concat(), 5);
        let finish =
            |thread: std::thread::ScopedJoinHandle<_>| thread.join().expect("a kernel compiles");
        (of_rows.into_iter().map(finish).collect(), of_sums)
    })
}

impl Kernels {
    /// `passes` has a place for each of the shards' sources. A position has so many `values`.
    pub(super) fn new(
        gpu: &Gpu,
        precision: Precision,
        passes: &[Option<Placed>],
        shards: &[Shard],
        values: usize,
    ) -> Self {
        let (texts, places) = pack(passes);
        let (of_rows, of_sums) = compile(gpu, precision, &texts);
        let (mut schedules, mut threads, mut bytes_read) = (Vec::new(), 0, 0);
        for shard in shards {
            let mut schedule = Schedule::default();
            for part in &shard.parts {
                if let Some(placed) = passes[part.source] {
                    schedule.add(part, placed, places[part.source], &mut threads);
                    bytes_read += part.bytes * precision.bytes() / Precision::Single.bytes();
                }
            }
            schedules.extend((schedule.scratch > 0).then_some((shard, schedule)));
        }
        let leaves = |(_, schedule): &mut (_, Schedule)| std::mem::take(&mut schedule.leaves);
        let (levels, targets) = tree(schedules.iter_mut().map(leaves).collect());
        let scratch = (schedules.iter().map(|(_, own)| own.scratch)).fold(0, usize::max);
        let bytes_sent = values * precision.value_words() * size_of::<u32>();
        let largest = bytes_sent.max(scratch.max(levels[0].outputs) * precision.bytes());
        let together = (AMPLE_SCRATCH / largest)
            .clamp(POSITIONS[0], POSITIONS[1])
            .min(gpu.buffer_limit() / largest)
            .max(1);

        let reals = |count: usize| gpu.buffer(together * count * precision.bytes());
        let launch = gpu.buffer_of(&[0, values as u32, scratch as u32]);
        let values = gpu.buffer(together * bytes_sent);
        // The threads write to the first of these, and each level of sums reads one and writes the next.
        let strides = [
            vec![scratch],
            levels.iter().map(|level| level.outputs).collect(),
        ]
        .concat();
        let terms = Vec::from_iter(strides.iter().map(|&count| reals(count)));
        let add_up = |level: usize, of_shard: usize, shard: &Shard| {
            let Level { segments, .. } = &levels[level];
            let header = [strides[level] as u32, strides[level + 1] as u32];
            let round = gpu.buffer_of(&[&header, segments[of_shard].as_flattened()].concat());
            let buffers = [
                &launch,
                &round,
                &shard.entries,
                &terms[level],
                &terms[level + 1],
            ];
            gpu.bind(&of_sums, &buffers, segments[of_shard].len(), 1)
        };
        let mut dispatches = Vec::new();
        for (number, (shard, schedule)) in schedules.iter().enumerate() {
            for (&kernel, jobs) in &schedule.jobs {
                let (listed, [high, low]) = (gpu.buffer_of(jobs.as_flattened()), &shard.cells);
                let buffers = [
                    &launch,
                    &listed,
                    &shard.entries,
                    high,
                    low,
                    &values,
                    &terms[0],
                ];
                dispatches.push(gpu.bind(&of_rows[kernel], &buffers, jobs.len(), JOBS_PER_GROUP));
            }
            dispatches.push(add_up(0, number, shard));
        }
        dispatches.extend((1..levels.len()).map(|level| add_up(level, 0, &shards[0])));
        let bytes_returned = 2 * targets.len() * precision.bytes();
        Self {
            gpu: gpu.clone(),
            precision,
            traffic: Traffic {
                dispatches: dispatches.len(),
                bytes_read,
                bytes_sent,
                bytes_returned,
                host_rows: 0,
            },
            dispatches,
            together,
            launch: Mutex::new((launch, 0)),
            values,
            sums: [
                terms[levels.len()].clone(),
                gpu.readable(together * bytes_returned),
            ],
            targets,
            batcher: Batcher::new(),
        }
    }

    /// Runs the passes on each of some `memories`, whose `scalars` they read, and adds the sums to them.
    pub(super) fn run(
        &self,
        scalars: &[Scalar],
        memories: &mut [&mut [f64]],
    ) -> Result<(), String> {
        let mut words = Vec::with_capacity(memories.len() * self.words_sent());
        for memory in &*memories {
            (scalars.iter()).for_each(|&scalar| self.precision.write(scalar, memory, &mut words));
        }
        let bytes = self.batcher.ask(words, |requests| self.answer(&requests))?;
        for (memory, bytes) in memories
            .iter_mut()
            .zip(bytes.chunks(self.traffic.bytes_returned))
        {
            let sums = Vec::from_iter(bytes.chunks(2 * self.precision.bytes()).map(|pair| {
                let parts = pair.chunks(self.precision.bytes());
                parts.map(|part| self.precision.read(part)).sum::<f64>()
            }));
            let sums = || self.targets.iter().zip(&sums);
            let is_doubtful = scalars.iter().any(|scalar| memory[scalar.address].is_nan())
                || sums().any(|(target, sum)| match target {
                    None => *sum != 0.0,
                    Some(_) => sum.is_nan() || sum.abs() > LARGEST_SUM,
                });
            for (to, sum) in sums().filter_map(|(target, sum)| Some(((*target)?, sum))) {
                memory[to.address] += if is_doubtful {
                    f64::NAN
                } else {
                    memory[to.scale] * sum
                };
            }
        }
        Ok(())
    }

    fn words_sent(&self) -> usize {
        self.traffic.bytes_sent / size_of::<u32>()
    }

    fn answer(&self, requests: &[Vec<u32>]) -> Vec<Result<Vec<u8>, String>> {
        let all = self
            .gpu
            .attempt(|| self.launch(&requests.concat()))
            .flatten();
        let mut start = 0;
        let own = |request: &Vec<u32>| {
            let len = request.len() / self.words_sent() * self.traffic.bytes_returned;
            start += len;
            Ok(all.as_ref().map_err(String::clone)?[start - len..start].to_vec())
        };
        requests.iter().map(own).collect()
    }

    fn launch(&self, words: &[u32]) -> Result<Vec<u8>, String> {
        let ((header, stated), mut bytes) = (&mut *self.launch.lock(), Vec::new());
        for words in words.chunks(self.together * self.words_sent()) {
            let positions = words.len() / self.words_sent();
            if std::mem::replace(stated, positions) != positions {
                self.gpu.write(header, 0, &[positions as u32]);
            }
            self.gpu.write(&self.values, 0, words);
            let wanted = positions * self.traffic.bytes_returned;
            bytes.extend((self.gpu).launch(
                &self.dispatches,
                positions,
                self.sums.each_ref(),
                wanted,
            )?);
        }
        Ok(bytes)
    }
}
