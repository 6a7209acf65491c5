// Adds up short segments of the scratch, one to a thread.

// The number of segments, the scratch's length for each chain, where each segment's list begins,
// where the last one ends, and then those lists of places in the scratch.
@group(0) @binding(0) var<storage, read_write> segments: array<u32>;
@group(0) @binding(1) var<storage, read_write> scratch: array<real>;
@group(0) @binding(2) var<storage, read_write> sums: array<real>;

@compute @workgroup_size(64)
fn main(@builtin(global_invocation_id) id: vec3<u32>, @builtin(num_workgroups) groups: vec3<u32>) {
    let count = segments[0];
    let chain = id.y * segments[1];
    for (var segment = id.x; segment < count; segment += 64u * groups.x) {
        let end = segments[segment + 3u];
        var sum = real();
        for (var at = segments[segment + 2u]; at < end; at++) {
            sum += scratch[chain + segments[at]];
        }
        sums[id.y * count + segment] = sum;
    }
}
