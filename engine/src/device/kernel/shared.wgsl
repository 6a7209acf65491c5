// What kernels of either precision share.

struct Job {
    body: u32,
    first: u32,
    end: u32,
    rows: u32,
    columns: u32,
    scalars: u32,
    partials: u32,
    threads: u32,
    scattered: u32,
    values_stride: u32,
    scratch_stride: u32,
}

// Buffers may share an allocation, which must then have one kind of access.
@group(0) @binding(0) var<storage, read_write> jobs: array<Job>;
@group(0) @binding(1) var<storage, read_write> columns: array<vec4<cell>>;
@group(0) @binding(2) var<storage, read_write> values: array<vec4<real>>;
@group(0) @binding(3) var<storage, read_write> scratch: array<real>;

fn own_pow(x: real, a: real) -> real {
    let size = select(exp_family(a * own_log(abs(x))).x, real(a == 0.0), x == 0.0);
    return select(size, -size, x < 0.0 && fract(a * 0.5) != 0.0);
}

// A term as a multiple of 1/16, which adds up without rounding, and a small remainder.
fn split(x: real) -> vec2<real> {
    let coarse = round(x * 16.0) * 0.0625;
    return vec2(coarse, x - coarse);
}
