//! The interpreter of passes, with the instruction set chosen at run time.
//!
//! The accumulator stays in vector registers from one instruction to the next, so the cost of
//! decoding is shared by a whole tile of rows, and most results never touch memory.

// An instruction does a few cycles' work, and checking its operands' bounds would double that.
// They are instead made valid when the plan is compiled: see `Tile`.
#![allow(unsafe_code)]

use std::marker::PhantomData;
use std::ptr;

use pulp::{Simd, WithSimd, bytemuck};

use super::Scratch;
use super::function::Function;
use super::pack::{Pack, each};
use crate::graph::{Binary, TILE, Unary};
use crate::plan::{Code, Instruction, LANES, Operand, Pass, Span, Stage};

/// How far ahead data is fetched, in rows.
const PREFETCH_DISTANCE: usize = 2 * TILE;

/// A tile of set bits and then one of clear bits. A window on it masks the padding of a last tile.
static KEEP: [u64; 2 * TILE] = {
    let mut bits = [0; 2 * TILE];
    let mut row = 0;
    while row < TILE {
        bits[row] = u64::MAX;
        row += 1;
    }
    bits
};

/// A workspace's memory, lent to the chunks of one stage.
pub(super) struct Memory<'a>(*mut f64, PhantomData<&'a mut [f64]>);

// SAFETY: a stage reads only what earlier stages finished, and its chunks write to disjoint rows.
// Passes whose writes overlap are all given to one chunk.
unsafe impl Sync for Memory<'_> {}

impl<'a> Memory<'a> {
    pub(super) fn new(memory: &'a mut [f64]) -> Self {
        Self(memory.as_mut_ptr(), PhantomData)
    }
}

/// Runs one chunk. The memory and the scratch must have been made for the stage's plan.
pub(super) fn run(stage: &Stage, spans: &[Span], memory: &Memory, scratch: &mut Scratch) {
    scratch.partials[..stage.partials_len].fill(0.0);
    scratch.instruction_set.dispatch(Chunk {
        stage,
        spans,
        memory: memory.0,
        scratch,
    });
}

struct Chunk<'a> {
    stage: &'a Stage,
    spans: &'a [Span],
    memory: *mut f64,
    scratch: &'a mut Scratch,
}

impl WithSimd for Chunk<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        for span in self.spans {
            let pass = &self.stage.passes[span.pass];
            for (register, &address) in self
                .scratch
                .registers
                .chunks_exact_mut(TILE)
                .zip(&pass.fills)
            {
                // SAFETY: the address is that of a scalar of the plan.
                register.fill(unsafe { *self.memory.add(address as usize) });
            }
            let whole = Pack::<S, 8>::LEN;
            let (start, rest) = (span.rows.start, span.rows.len() % whole);
            let body = Tile {
                pass,
                memory: self.memory,
                registers: self.scratch.registers.as_mut_ptr(),
                partials: self.scratch.partials.as_mut_ptr(),
                spare: self.scratch.spare.as_mut_ptr(),
                row: start,
                rows: span.rows.len() - rest,
            };
            let tail = Tile {
                row: span.rows.end - rest,
                rows: rest,
                ..body
            };
            if body.rows > 0 {
                simd.vectorize(Sweep::<8, false>(body));
            }
            match rest.div_ceil(S::F64_LANES) {
                0 => {}
                1..=4 => simd.vectorize(Sweep::<4, true>(tail)),
                _ => simd.vectorize(Sweep::<8, true>(tail)),
            }
        }
    }
}

/// Runs a pass in tiles of `N` vectors. If `PADDED`, there is one tile and it is not full.
struct Sweep<'a, const N: usize, const PADDED: bool>(Tile<'a>);

impl<const N: usize, const PADDED: bool> WithSimd for Sweep<'_, N, PADDED> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        const { assert!(Pack::<S, N>::LEN <= TILE && S::F64_LANES <= LANES) };
        let mut tile = self.0;
        let end = tile.row + tile.rows;
        while tile.row < end {
            let columns = tile.columns();
            let mut x = Pack::<S, N>::splat(simd, 0.0);
            for instruction in &tile.pass.code {
                // SAFETY: see `Tile`.
                x = unsafe { tile.execute::<S, N, PADDED>(&columns, instruction, x) };
            }
            tile.row += Pack::<S, N>::LEN;
        }
    }
}

/// The place of a pass in its rows.
///
/// Every access is in bounds. The pass owns its data and indices, which are padded to whole tiles.
/// A table that has a window is followed by a tile of slack. Indices were checked against their
/// tables, and the scratch has room for every register and partial sum of the plan.
#[derive(Clone, Copy)]
struct Tile<'a> {
    pass: &'a Pass,
    memory: *mut f64,
    registers: *mut f64,
    partials: *mut f64,
    /// A tile in which the accumulator is put down for a while.
    spare: *mut f64,
    row: usize,
    rows: usize,
}

/// For each space, what to add to an operand to get the address of the tile.
struct Columns([usize; 4]);

impl Columns {
    #[inline(always)]
    fn at(&self, operand: Operand) -> *mut f64 {
        ptr::with_exposed_provenance_mut(self.0[operand.0 & 3].wrapping_add(operand.0))
    }
}

#[inline(always)]
pub(super) unsafe fn load<S: Simd, const N: usize>(
    like: Pack<S, N>,
    from: *const f64,
) -> Pack<S, N> {
    each!(like, |i| unsafe {
        from.cast::<S::f64s>().add(i).read_unaligned()
    })
}

#[inline(always)]
pub(super) unsafe fn store<S: Simd, const N: usize>(pack: Pack<S, N>, to: *mut f64) {
    for i in 0..N {
        unsafe { to.cast::<S::f64s>().add(i).write_unaligned(pack.vectors[i]) };
    }
}

impl Tile<'_> {
    #[inline(always)]
    fn columns(&self) -> Columns {
        let offset = self.row * size_of::<f64>();
        let windows = self.memory.expose_provenance() + offset;
        Columns([
            self.registers.expose_provenance(),
            offset.wrapping_sub(1),
            windows - 2,
            0,
        ])
    }

    #[inline(always)]
    unsafe fn execute<S: Simd, const N: usize, const PADDED: bool>(
        &self,
        columns: &Columns,
        instruction: &Instruction,
        x: Pack<S, N>,
    ) -> Pack<S, N> {
        let len = Pack::<S, N>::LEN;
        macro_rules! column {
            ($operand:ident) => {
                load(x, columns.at(instruction.$operand))
            };
        }
        macro_rules! scalar {
            ($address:ident) => {
                x.all(*self.memory.add(instruction.$address as usize))
            };
        }
        unsafe {
            match instruction.code {
                Code::Load => column!(a),
                Code::Splat => scalar!(s),
                Code::Line => column!(a).mul_add(scalar!(s), scalar!(t)),
                Code::Product => column!(a) * column!(b),
                Code::Gather => self.gather(instruction, x),
                Code::Affine => x.mul_add(scalar!(s), scalar!(t)),
                Code::Mul => x * column!(a),
                Code::MulShift => x.mul_add(column!(a), scalar!(t)),
                Code::AddScaled => column!(a).mul_add(scalar!(s), x),
                Code::ScaleAdd => x.mul_add(scalar!(s), column!(a)),
                Code::Combine => column!(a).mul_add(scalar!(t), x * scalar!(s)),
                Code::AddProduct => (column!(a) * column!(b)).mul_add(scalar!(s), x),
                Code::AddGather => self.gather(instruction, x).mul_add(scalar!(s), x),
                Code::Unary(Unary::Sqrt) => x.sqrt(),
                Code::Unary(Unary::Recip) => x.all(1.0) / x,
                Code::Unary(Unary::Abs) => x.abs(),
                Code::Binary(Binary::Div) => x / column!(a),
                Code::Binary(Binary::MulOrZero) => {
                    x.where_else(x.equal(x.all(0.0)), x * column!(a))
                }
                Code::Binary(Binary::Less) => x.all(1.0).where_else(x.less(column!(a)), x.all(0.0)),
                Code::Binary(Binary::LessOrEqual) => x
                    .all(1.0)
                    .where_else(x.less_or_equal(column!(a)), x.all(0.0)),
                Code::Binary(Binary::Equal) => {
                    x.all(1.0).where_else(x.equal(column!(a)), x.all(0.0))
                }
                code @ (Code::Unary(_) | Code::Binary(_) | Code::Exprel) => {
                    store(x, self.spare);
                    let (a, b) = (columns.at(instruction.a), columns.at(instruction.b));
                    Function {
                        code,
                        x: self.spare,
                        a,
                        b,
                        len,
                    }
                    .apply(x.simd);
                    load(x, self.spare)
                }
                Code::Choose => column!(b).where_else(x.equal(x.all(0.0)), column!(a)),
                Code::Store => {
                    store(x, columns.at(instruction.a));
                    x
                }
                Code::Sum => {
                    self.accumulate(instruction, 0, self.unpadded::<S, N, PADDED>(x));
                    x
                }
                Code::Dot => {
                    self.accumulate(
                        instruction,
                        0,
                        self.unpadded::<S, N, PADDED>(x * column!(a)),
                    );
                    x
                }
                Code::Scatter => {
                    self.scatter::<S, N, 1>(instruction, self.unpadded::<S, N, PADDED>(x));
                    x
                }
                Code::ScatterToLanes => {
                    self.scatter::<S, N, LANES>(instruction, self.unpadded::<S, N, PADDED>(x));
                    x
                }
                Code::Write => {
                    let to = columns.at(instruction.a);
                    if PADDED {
                        // The rows that follow may belong to another thread.
                        store(x * scalar!(s), self.spare);
                        for row in 0..self.rows {
                            *to.add(row) += *self.spare.add(row);
                        }
                    } else {
                        store(x * scalar!(s) + load(x, to), to);
                    }
                    x
                }
                Code::Prefetch => {
                    #[cfg(target_arch = "x86_64")]
                    for line in (0..len).step_by(8) {
                        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
                        _mm_prefetch::<_MM_HINT_T0>(
                            columns
                                .at(instruction.a)
                                .wrapping_add(PREFETCH_DISTANCE + line)
                                .cast(),
                        );
                    }
                    x
                }
            }
        }
    }

    /// The pack with zero in the rows past the end.
    #[inline(always)]
    unsafe fn unpadded<S: Simd, const N: usize, const PADDED: bool>(
        &self,
        x: Pack<S, N>,
    ) -> Pack<S, N> {
        if PADDED {
            x.and(unsafe { load(x, KEEP.as_ptr().add(TILE - self.rows).cast()) })
        } else {
            x
        }
    }

    /// Adds `s·Σx` to the lanes of one entry of the partial table at `t`.
    #[inline(always)]
    unsafe fn accumulate<S: Simd, const N: usize>(
        &self,
        instruction: &Instruction,
        entry: usize,
        x: Pack<S, N>,
    ) {
        unsafe {
            let scale = x.simd.splat_f64s(*self.memory.add(instruction.s as usize));
            let sum = self
                .partials
                .add(instruction.t as usize + entry * LANES)
                .cast::<S::f64s>();
            sum.write_unaligned(x.simd.mul_add_e_f64s(x.fold(), scale, sum.read_unaligned()));
        }
    }

    #[inline(always)]
    unsafe fn gather<S: Simd, const N: usize>(
        &self,
        instruction: &Instruction,
        like: Pack<S, N>,
    ) -> Pack<S, N> {
        let (indices, uniform) =
            self.pass.indices[instruction.a.position()].tile(self.row, Pack::<S, N>::LEN);
        let table = unsafe { self.memory.add(instruction.t as usize) };
        if uniform {
            return like.all(unsafe { *table.add(indices[0] as usize) });
        }
        each!(like, |i| {
            let mut vector = like.vectors[i];
            let lanes = bytemuck::cast_slice_mut::<_, f64>(std::slice::from_mut(&mut vector));
            for lane in 0..S::F64_LANES {
                lanes[lane] = unsafe { *table.add(indices[i * S::F64_LANES + lane] as usize) };
            }
            vector
        })
    }

    /// Adds `s·x` at its indices to a partial table that has `WIDTH` sums for each entry.
    #[inline(always)]
    unsafe fn scatter<S: Simd, const N: usize, const WIDTH: usize>(
        &self,
        instruction: &Instruction,
        x: Pack<S, N>,
    ) {
        let (indices, uniform) =
            self.pass.indices[instruction.a.position()].tile(self.row, Pack::<S, N>::LEN);
        unsafe {
            let scale = *self.memory.add(instruction.s as usize);
            let table = self.partials.add(instruction.t as usize);
            if uniform && WIDTH == LANES {
                self.accumulate(instruction, indices[0] as usize, x);
            } else if uniform {
                *table.add(indices[0] as usize) += scale * x.simd.reduce_sum_f64s(x.fold());
            } else {
                store(x * x.all(scale), self.spare);
                for (group, indices) in indices.as_chunks::<4>().0.iter().enumerate() {
                    let (table, values) = (table.add(group * 4 % WIDTH), self.spare.add(group * 4));
                    for (i, &index) in indices.iter().enumerate() {
                        *table.add(index as usize * WIDTH + i % WIDTH) += *values.add(i);
                    }
                }
            }
        }
    }
}
