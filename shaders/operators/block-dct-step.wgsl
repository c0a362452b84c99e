// A whole block step with an l1 cost: transform x, clamp the duals, and transform their fall back. γ is 1.

@group(0) @binding(20) var<storage, read_write> displacement: array<f32>;
@group(0) @binding(21) var<storage, read> origin: array<f32>;

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(num_workgroups) groups: vec3u, @builtin(local_invocation_index) local: u32) {
  var restart = 0.0;
  for (var run = blocks.first + group.x; run < blocks.end; run += groups.x) {
    openRun(run, local);
    for (var k = local; k < RUN; k += WORKGROUP) {
      let entry = entryOf(k);
      if (entry.isUsed) {
        values[cell(k)] = origin[entry.place] + displacement[entry.place];
      }
    }
    turn(local, false);
    for (var k = local; k < RUN; k += WORKGROUP) {
      let entry = entryOf(k);
      if (entry.isUsed) {
        let i = entry.place;
        let ahead = extrapolated(i);
        let dual = clamp(values[cell(k)] - centerAt(i) + ahead, -weightAt(i), weightAt(i));
        next[i] = dual;
        values[cell(k)] = ahead - dual;
        restart += (ahead - dual) * (dual - y[i]);
      }
    }
    turn(local, true);
    for (var k = local; k < RUN; k += WORKGROUP) {
      let entry = entryOf(k);
      if (entry.isUsed) {
        displacement[entry.place] += values[cell(k)];
      }
    }
  }
  let total = reduce(local, vec4f(restart));
  if (local == 0u) {
    recordRestart(ownSlot(group.x), total.x);
  }
}
