//! Execution of a plan on the CPU. Only its routines of linear algebra allocate.

mod function;
mod math;
mod pack;
#[cfg(test)]
mod tests;
mod tile;

use std::sync::atomic::{AtomicUsize, Ordering};

use pulp::Arch;
use rayon::prelude::*;

use crate::graph::{Aligned, TILE};
use crate::plan::{Call, LANES, Plan, Source, Span, Stage, Step};
use tile::Memory;

/// The workspaces that exist, and those that are in the middle of a divisible stage.
static LIVE: AtomicUsize = AtomicUsize::new(0);
static BUSY: AtomicUsize = AtomicUsize::new(0);

/// A stage of this many chunks is so long that offering it to busy threads costs nothing.
const LONG_STAGE: usize = 32;

/// What one chunk writes to.
struct Scratch {
    instruction_set: Arch,
    registers: Aligned,
    partials: Aligned,
    spare: Aligned,
}

impl Scratch {
    fn new(plan: &Plan) -> Self {
        let passes = plan.passes();
        Self {
            instruction_set: Arch::new(),
            spare: Aligned::zeros(TILE),
            registers: Aligned::zeros(passes.map(|pass| pass.registers).max().unwrap_or(0) * TILE),
            partials: Aligned::zeros(
                plan.stages
                    .iter()
                    .map(|stage| stage.partials_len)
                    .max()
                    .unwrap_or(0),
            ),
        }
    }

    fn absorb(&mut self, other: &Self, len: usize) {
        for (sum, term) in self.partials[..len].iter_mut().zip(&other.partials[..len]) {
            *sum += term;
        }
    }
}

/// The state of one evaluation of a plan.
pub(crate) struct Workspace<'a> {
    plan: &'a Plan,
    memory: Aligned,
    /// Two to begin with, and one for each chunk once threads have been used.
    scratch: Vec<Scratch>,
    _live: Live,
}

/// The memory of a workspace that is not in use, for the next one of the same plan.
pub(crate) struct Buffers(Aligned, Vec<Scratch>);

impl<'a> Workspace<'a> {
    pub(crate) fn new(plan: &'a Plan) -> Self {
        let mut memory = Aligned::zeros(plan.memory_len);
        for &(address, value) in &plan.constants {
            memory[address as usize] = value;
        }
        Self::reusing(
            plan,
            Buffers(memory, vec![Scratch::new(plan), Scratch::new(plan)]),
        )
    }

    /// # Panics
    /// If the buffers are of another size than the plan's.
    pub(crate) fn reusing(plan: &'a Plan, Buffers(memory, scratch): Buffers) -> Self {
        assert_eq!(memory.len(), plan.memory_len);
        Self {
            plan,
            memory,
            scratch,
            _live: Live::new(),
        }
    }

    pub(crate) fn into_buffers(self) -> Buffers {
        Buffers(self.memory, self.scratch)
    }

    pub(crate) fn input(&mut self) -> &mut [f64] {
        &mut self.memory[self.plan.input.clone()]
    }

    /// Sets the input of a log-density, which ends with the weight of its Jacobian.
    pub(crate) fn set_position(&mut self, position: &[f64], jacobian_weight: f64) {
        let input = self.input();
        input[..position.len()].copy_from_slice(position);
        input[position.len()] = jacobian_weight;
    }

    #[cfg(feature = "gpu")]
    pub(crate) fn memory(&mut self) -> &mut [f64] {
        &mut self.memory
    }

    pub(crate) fn output(&self, number: usize) -> &[f64] {
        &self.memory[self.plan.outputs[number].clone()]
    }

    pub(crate) fn clear(&mut self) {
        self.memory[self.plan.cleared.clone()].fill(0.0);
    }

    pub(crate) fn run(&mut self) {
        self.clear();
        for stage in &self.plan.stages {
            self.run_steps(stage);
            self.run_passes(stage);
        }
    }

    pub(crate) fn run_steps(&mut self, stage: &Stage) {
        let memory: &mut [f64] = &mut self.memory;
        for step in &stage.steps {
            let at = |address: u32| memory[address as usize];
            let (to, value) = match *step {
                Step::MulAdd { to, a, b, c } => (to, at(a) * at(b) + at(c)),
                Step::Unary { function, to, a } => (to, function.apply(at(a))),
                Step::Binary { function, to, a, b } => (to, function.apply(at(a), at(b))),
                Step::Choose { to, mask, yes, no } => {
                    (to, at(if at(mask) == 0.0 { no } else { yes }))
                }
                Step::Running {
                    to,
                    from,
                    len,
                    backwards,
                } => {
                    let mut sum = 0.0;
                    for i in (0..len).map(|i| if backwards { len - 1 - i } else { i }) {
                        sum += memory[(from + i) as usize];
                        memory[(to + i) as usize] = sum;
                    }
                    continue;
                }
                Step::Call(number) => {
                    call(&self.plan.calls[number as usize], memory);
                    continue;
                }
            };
            memory[to as usize] = value;
        }
    }

    fn run_passes(&mut self, stage: &Stage) {
        if stage.passes.is_empty() {
            return;
        }
        if stage.chunks.len() == 1 {
            return self.run_spans(stage, &stage.chunks[0]);
        }
        // Chains run side by side, so rows are shared out only when some thread has no chain.
        let busy = BUSY.fetch_add(1, Ordering::Relaxed) + 1;
        let rivals = if stage.chunks.len() >= LONG_STAGE {
            busy
        } else {
            LIVE.load(Ordering::Relaxed)
        };
        let memory = Memory::new(&mut self.memory);
        if rivals < rayon::current_num_threads() {
            let count = stage.chunks.len();
            self.scratch
                .resize_with(count.max(self.scratch.len()), || Scratch::new(self.plan));
            (self.scratch[..count].par_iter_mut().with_max_len(1))
                .zip(&stage.chunks)
                .for_each(|(scratch, spans)| tile::run(stage, spans, &memory, scratch));
            let (total, others) = self.scratch[..count].split_at_mut(1);
            others
                .iter()
                .for_each(|other| total[0].absorb(other, stage.partials_len));
        } else {
            let (total, others) = self.scratch.split_at_mut(1);
            tile::run(stage, &stage.chunks[0], &memory, &mut total[0]);
            for spans in &stage.chunks[1..] {
                tile::run(stage, spans, &memory, &mut others[0]);
                total[0].absorb(&others[0], stage.partials_len);
            }
        }
        BUSY.fetch_sub(1, Ordering::Relaxed);
        self.collect(stage);
    }

    /// Runs some of a stage's rows on this thread, and adds their sums to the memory.
    pub(crate) fn run_spans(&mut self, stage: &Stage, spans: &[Span]) {
        tile::run(
            stage,
            spans,
            &Memory::new(&mut self.memory),
            &mut self.scratch[0],
        );
        self.collect(stage);
    }

    fn collect(&mut self, stage: &Stage) {
        let (memory, partials): (&mut [f64], &[f64]) =
            (&mut self.memory, &self.scratch[0].partials);
        for collector in &stage.collectors {
            let table = &mut memory[collector.address..][..collector.len];
            let partials = &partials[collector.partial..];
            if collector.lanes {
                for (entry, [a, b, c, d, e, f, g, h]) in
                    table.iter_mut().zip(partials.as_chunks::<LANES>().0)
                {
                    *entry += ((a + e) + (c + g)) + ((b + f) + (d + h));
                }
            } else {
                table
                    .iter_mut()
                    .zip(partials)
                    .for_each(|(entry, sum)| *entry += sum);
            }
        }
    }
}

#[inline(never)]
fn call(call: &Call, memory: &mut [f64]) {
    let (before, result) = memory.split_at_mut(call.to);
    let [a, b] = call.operands.each_ref().map(|source| match source {
        Source::Memory(range) => &before[range.clone()],
        Source::Data(column) => column.values(),
    });
    (call.routine).run(call.forms, a, b, &mut result[..call.forms[2].entries()]);
}

/// One of the count of workspaces.
struct Live;

impl Live {
    fn new() -> Self {
        LIVE.fetch_add(1, Ordering::Relaxed);
        Self
    }
}

impl Drop for Live {
    fn drop(&mut self) {
        LIVE.fetch_sub(1, Ordering::Relaxed);
    }
}
