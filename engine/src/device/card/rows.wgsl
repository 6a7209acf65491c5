// What the generated passes share.

struct Job {
    body: u32,
    // The rows in each strand, the number of strands, and the vectors from one row to the next.
    length: u32,
    strands: u32,
    stride: u32,
    // Where its cells, its lookups and its scalars start.
    cells: u32,
    entries: u32,
    scalars: u32,
    // Where its sums for each thread and for each strand start, and the lengths of those columns.
    sums: u32,
    threads: u32,
    scatters: u32,
    all_strands: u32,
    // The number of its first thread among all.
    number: u32,
}

@group(0) @binding(0) var<storage, read> launch: Launch;
@group(0) @binding(1) var<storage, read> jobs: array<Job>;
@group(0) @binding(2) var<storage, read> entries: array<u32>;
@group(0) @binding(3) var<storage, read> high: array<vec4<u32>>;
@group(0) @binding(4) var<storage, read> low: array<vec4<i32>>;
@group(0) @binding(5) var<storage, read> values: array<Value>;
@group(0) @binding(6) var<storage, read_write> scratch: array<real>;

fn own_pow(x: real, a: real) -> real {
    let size = select(exp_family(a * own_log(abs(x))).x, real(a == 0.0), x == 0.0);
    return select(size, -size, x < 0.0 && fract(a * 0.5) != 0.0);
}

// A term as a multiple of 1/16, which adds up without rounding, and a small remainder.
fn split(x: real) -> vec2<real> {
    let coarse = round(x * 16.0) * 0.0625;
    return vec2(coarse, x - coarse);
}

// The warps of a workgroup take the same rows at different positions, so that memory is read once.
@compute @workgroup_size(32, 4)
fn main(
    @builtin(workgroup_id) group: vec3<u32>,
    @builtin(num_workgroups) groups: vec3<u32>,
    @builtin(local_invocation_id) thread: vec3<u32>,
) {
    let item = (group.y * groups.x + group.x) * 4u + thread.y;
    let position = item % launch.positions;
    if item / launch.positions >= arrayLength(&jobs) {
        return;
    }
    let job = jobs[item / launch.positions];
    // Multiples of the golden ratio spread evenly over the unit interval.
    let dither = f32(((job.number + thread.x) * 0x9e3779b9u) >> 8u) / 16777216.0;
    run(job, thread.x, position * launch.values, position * launch.scratch, dither);
}
