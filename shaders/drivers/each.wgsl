// Calls VISIT(i) for every index of the range. The host substitutes the function's name.

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) local: u32) {
  let end = tileEnd(group.x);
  for (var i = tileStart(group.x) + local; i < end; i += WORKGROUP) {
    VISIT(i);
  }
}
