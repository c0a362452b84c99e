// A whole block step with an l1 cost: transform x, clamp the duals, and transform their fall back. γ is 1.

// What the host knows to be 0 is not read.
struct Past { hasDuals: u32, hasMomentum: u32 }
@group(0) @binding(19) var<uniform> past: Past;
@group(0) @binding(20) var<storage, read_write> displacement: array<f32>;
@group(0) @binding(21) var<storage, read> origin: array<f32>;

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(num_workgroups) groups: vec3u, @builtin(local_invocation_index) local: u32) {
  var restart = 0.0;
  let commonCenter = centerAt(0u);
  for (var run = blocks.first + group.x; run < blocks.end; run += groups.x) {
    openRun(run, local);
    for (var column = 0u; column < COLUMNS; column++) {
      for (var row = 0u; row < ROWS; row++) {
        let entry = entryAt(column, row, local);
        values[entry.cell] = origin[entry.place] + displacement[entry.place];
      }
    }
    turn(local, false);
    for (var column = 0u; column < COLUMNS; column++) {
      for (var row = 0u; row < ROWS; row++) {
        let entry = entryAt(column, row, local);
        if (entry.isUsed) {
          let i = entry.place;
          let weight = weightAt(i);
          var current = 0.0;
          if (past.hasDuals == 1u) {
            current = y[i];
          }
          var ahead = current;
          if (past.hasMomentum == 1u) {
            ahead += momentum.beta * (current - next[i]);
          }
          var center = commonCenter;
          if (costLayout.centerMask != 0u) {
            center = centerAt(i);
          }
          let dual = clamp(values[entry.cell] - center + ahead, -weight, weight);
          next[i] = dual;
          values[entry.cell] = ahead - dual;
          restart += (ahead - dual) * (dual - current);
        }
      }
    }
    turn(local, true);
    for (var column = 0u; column < COLUMNS; column++) {
      for (var row = 0u; row < ROWS; row++) {
        let entry = entryAt(column, row, local);
        if (entry.isUsed) {
          displacement[entry.place] += values[entry.cell];
        }
      }
    }
  }
  let total = reduce(local, vec4f(restart));
  if (local == 0u) {
    recordRestart(ownSlot(group.x), total.x);
  }
}
