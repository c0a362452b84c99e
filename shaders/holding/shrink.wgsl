// A block step from duals of 0, whose weights come straight from the guide. Only x is stored.

@group(0) @binding(0) var<storage, read_write> x: array<f32>;

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(num_workgroups) groups: vec3u, @builtin(local_invocation_index) local: u32) {
  for (var run = blocks.first + group.x; run < blocks.end; run += groups.x) {
    openRun(run, local);
    takeCoefficients(local);
    workgroupBarrier();
    var weights: array<array<f32, ROWS>, COLUMNS>;
    for (var column = 0u; column < COLUMNS; column++) {
      for (var row = 0u; row < ROWS; row++) {
        let entry = entryAt(column, row, local);
        weights[column][row] = weightOf(entry);
        values[entry.cell] = x[entry.place];
      }
    }
    turn(local, false);
    for (var column = 0u; column < COLUMNS; column++) {
      for (var row = 0u; row < ROWS; row++) {
        let own = entryAt(column, row, local).cell;
        values[own] -= clamp(values[own], -weights[column][row], weights[column][row]);
      }
    }
    turn(local, true);
    for (var column = 0u; column < COLUMNS; column++) {
      for (var row = 0u; row < ROWS; row++) {
        let entry = entryAt(column, row, local);
        if (entry.isUsed) {
          x[entry.place] = values[entry.cell];
        }
      }
    }
  }
}
