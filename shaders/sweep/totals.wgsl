// Adds up each run of partial sums; these few numbers are all that a check reads back.

@group(0) @binding(0) var<storage, read> partials: array<vec4f>;
@group(0) @binding(1) var<storage, read> runStarts: array<u32>;
@group(0) @binding(2) var<storage, read> shares: array<f32>;
@group(0) @binding(3) var<storage, read_write> totals: array<vec4f>;

@compute @workgroup_size(WORKGROUP)
fn main(
  @builtin(workgroup_id) group: vec3u,
  @builtin(num_workgroups) groups: vec3u,
  @builtin(local_invocation_index) local: u32,
) {
  for (var run = group.x; run < arrayLength(&totals); run += groups.x) {
    var sum = vec4f();
    for (var k = runStarts[run] + local; k < runStarts[run + 1u]; k += WORKGROUP) {
      sum += partials[k];
    }
    let total = reduce(local, sum);
    if (local == 0u) {
      totals[run] = vec4f(total.xyz, shares[0]);
    }
  }
}
