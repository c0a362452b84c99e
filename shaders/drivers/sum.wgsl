// Adds up term(i) over the range, and hands each workgroup's total to record(group, total).

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) local: u32) {
  var sum = vec3f();
  let end = tileEnd(group.x);
  for (var i = tileStart(group.x) + local; i < end; i += WORKGROUP) {
    sum += term(i);
  }
  let total = reduce(local, vec4f(sum, 0.0));
  if (local == 0u) {
    record(group.x, total.xyz);
  }
}
