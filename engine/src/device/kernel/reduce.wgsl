// Adds up short segments of the scratch, one to a thread.

// The number of segments, the scratch's length for each chain, the number of runs, and the two ends of each segment.
// The first segments are runs of the scratch. The ends of the others enclose lists of places in it, which follow here.
@group(0) @binding(0) var<storage, read_write> segments: array<u32>;
@group(0) @binding(1) var<storage, read_write> scratch: array<real>;
@group(0) @binding(2) var<storage, read_write> sums: array<real>;

@compute @workgroup_size(64)
fn main(@builtin(global_invocation_id) id: vec3<u32>, @builtin(num_workgroups) groups: vec3<u32>) {
    let count = segments[0];
    let chain = id.y * segments[1];
    for (var segment = id.x; segment < count; segment += 64u * groups.x) {
        let first = segments[2u * segment + 3u];
        let end = segments[2u * segment + 4u];
        var sum = real();
        if segment < segments[2] {
            for (var at = first; at < end; at++) {
                sum += scratch[chain + at];
            }
        } else {
            for (var at = first; at < end; at++) {
                sum += scratch[chain + segments[at]];
            }
        }
        sums[id.y * count + segment] = sum;
    }
}
