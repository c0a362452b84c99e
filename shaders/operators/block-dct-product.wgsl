// A x, or Aᵀ y. The host declares TRANSPOSED.

@group(0) @binding(10) var<storage, read> input: array<f32>;

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(num_workgroups) groups: vec3u, @builtin(local_invocation_index) local: u32) {
  for (var run = blocks.first + group.x; run < blocks.end; run += groups.x) {
    openRun(run, local);
    for (var column = 0u; column < COLUMNS; column++) {
      for (var row = 0u; row < ROWS; row++) {
        let entry = entryAt(column, row, local);
        values[entry.cell] = input[entry.place];
      }
    }
    turn(local, TRANSPOSED);
    for (var column = 0u; column < COLUMNS; column++) {
      for (var row = 0u; row < ROWS; row++) {
        let entry = entryAt(column, row, local);
        if (entry.isUsed) {
          store(entry.place, values[entry.cell]);
        }
      }
    }
  }
}
