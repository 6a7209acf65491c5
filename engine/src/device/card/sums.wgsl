// Adds up to 1,024 terms in each workgroup, with no rounding that matters (Rump, Ogita and Oishi 2008).
// Each term is split at a grid 4,096 times finer than the largest. The coarse parts add exactly.

struct Segment {
    first: u32,
    list: u32,
    count: u32,
    place: u32,
}

struct Round {
    input_stride: u32,
    output_stride: u32,
    segments: array<Segment>,
}

@group(0) @binding(0) var<storage, read> launch: Launch;
@group(0) @binding(1) var<storage, read> level: Round;
@group(0) @binding(2) var<storage, read> entries: array<u32>;
@group(0) @binding(3) var<storage, read> input: array<real>;
@group(0) @binding(4) var<storage, read_write> output: array<real>;

var<workgroup> largest: atomic<u32>;
var<workgroup> parts: array<vec2<real>, 64>;

@compute @workgroup_size(64)
fn main(
    @builtin(workgroup_id) group: vec3<u32>,
    @builtin(num_workgroups) groups: vec3<u32>,
    @builtin(local_invocation_index) lane: u32,
) {
    let item = group.y * groups.x + group.x;
    let position = item % launch.positions;
    if item / launch.positions >= arrayLength(&level.segments) {
        return;
    }
    let segment = level.segments[item / launch.positions];
    let first = position * level.input_stride + segment.first;
    var terms: array<real, 16>;
    var size = 1e-30f;
    for (var step = 0u; step < 16u; step++) {
        var at = 64u * step + lane;
        if at < segment.count {
            if segment.list != 0xffffffffu {
                at = entries[segment.list + at];
            }
            terms[step] = input[first + at];
            size = max(size, abs(f32(terms[step])));
        }
    }
    atomicMax(&largest, bitcast<u32>(size));
    workgroupBarrier();

    let binade = bitcast<f32>(atomicLoad(&largest) & 0x7f800000u);
    let grid = real(binade / 4096.0);
    let inverse = real(4096.0 / binade);
    var sum = vec2<real>();
    for (var step = 0u; step < 16u; step++) {
        let coarse = real(round(f32(terms[step] * inverse))) * grid;
        sum += vec2(coarse, terms[step] - coarse);
    }
    parts[lane] = sum;
    workgroupBarrier();

    if lane == 0u {
        for (var other = 1u; other < 64u; other++) {
            sum += parts[other];
        }
        // Stand-ins for infinity must not cancel.
        let place = position * level.output_stride + segment.place;
        output[place] = select(sum.x, real(1e30), binade > 1e24);
        output[place + 1u] = sum.y;
    }
}
