// A x, or Aᵀ y. The host declares TRANSPOSED.

@group(0) @binding(10) var<storage, read> input: array<f32>;

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(num_workgroups) groups: vec3u, @builtin(local_invocation_index) local: u32) {
  for (var run = blocks.first + group.x; run < blocks.end; run += groups.x) {
    openRun(run, local);
    for (var k = local; k < RUN; k += WORKGROUP) {
      let entry = entryOf(k);
      if (entry.isUsed) {
        values[cell(k)] = input[entry.place];
      }
    }
    turn(local, TRANSPOSED);
    for (var k = local; k < RUN; k += WORKGROUP) {
      let entry = entryOf(k);
      if (entry.isUsed) {
        store(entry.place, values[cell(k)]);
      }
    }
  }
}
