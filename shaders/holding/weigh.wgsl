// Stores a cost's weights, which come first in its buffer.

@group(0) @binding(0) var<storage, read_write> weight: array<f32>;

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(num_workgroups) groups: vec3u, @builtin(local_invocation_index) local: u32) {
  for (var run = blocks.first + group.x; run < blocks.end; run += groups.x) {
    openRun(run, local);
    takeCoefficients(local);
    workgroupBarrier();
    for (var column = 0u; column < COLUMNS; column++) {
      for (var row = 0u; row < ROWS; row++) {
        let entry = entryAt(column, row, local);
        if (entry.isUsed) {
          weight[entry.place] = weightOf(entry);
        }
      }
    }
  }
}
