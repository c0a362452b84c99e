// A whole block step with an l1 cost: transform x, clamp the duals, and transform their fall back. γ is 1.

@group(0) @binding(20) var<storage, read_write> displacement: array<f32>;
@group(0) @binding(21) var<storage, read> origin: array<f32>;

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(num_workgroups) groups: vec3u, @builtin(local_invocation_index) local: u32) {
  var restart = 0.0;
  for (var index = blocks.first + group.x; index < blocks.end; index += groups.x) {
    let block = blockAt(index);
    for (var k = local; k < volumeOf(block); k += WORKGROUP) {
      let i = placeOf(block, k);
      values[k] = origin[i] + displacement[i];
    }
    let at = turnLeading(block, local, 0u, false);
    for (var k = local; k < volumeOf(block); k += WORKGROUP) {
      let i = placeOf(block, k);
      let ahead = extrapolated(i);
      let dual = clamp(turned(block, 2u, at, k, false) - centerAt(i) + ahead, -weightAt(i), weightAt(i));
      next[i] = dual;
      values[BLOCK - at + k] = ahead - dual;
      restart += (ahead - dual) * (dual - y[i]);
    }
    let back = turnLeading(block, local, BLOCK - at, true);
    for (var k = local; k < volumeOf(block); k += WORKGROUP) {
      displacement[placeOf(block, k)] += turned(block, 2u, back, k, true);
    }
    workgroupBarrier();
  }
  let total = reduce(local, vec4f(restart));
  if (local == 0u) {
    recordRestart(ownSlot(group.x), total.x);
  }
}
