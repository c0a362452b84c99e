// A check's sums for an l1 cost, from a fresh projection at x and the duals; see residual.wgsl and cost.wgsl.

struct Runs { residual: u32, cost: u32 }
@group(0) @binding(0) var<storage, read> y: array<f32>;
@group(0) @binding(1) var<storage, read> displacement: array<f32>;
@group(0) @binding(2) var<storage, read> origin: array<f32>;
@group(0) @binding(3) var<storage, read_write> partials: array<vec4f>;
@group(0) @binding(4) var<uniform> runs: Runs;

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(num_workgroups) groups: vec3u, @builtin(local_invocation_index) local: u32) {
  var residual = vec4f();
  var cost = vec4f();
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
          let offset = values[entry.cell] - centerAt(i);
          let shift = clamp(offset + y[i], -weightAt(i), weightAt(i)) - y[i];
          residual += vec4f(shift * shift, shift * y[i], y[i] * y[i], 0.0);
          cost += vec4f(y[i] * (offset - shift), weightAt(i) * abs(offset), 0.0, 0.0);
        }
      }
    }
  }
  residual = reduce(local, residual);
  cost = reduce(local, cost);
  if (local == 0u) {
    partials[runs.residual + ownSlot(group.x)] = residual;
    partials[runs.cost + ownSlot(group.x)] = cost;
  }
}
