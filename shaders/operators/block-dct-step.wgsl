// A whole block step with an entry-wise cost or box: transform, `nearest`, and back, with γ = 1.

@group(0) @binding(20) var<storage, read_write> displacement: array<f32>;
@group(0) @binding(21) var<storage, read> base: array<f32>;

fn rootStep(i: u32) -> f32 {
  return 1.0;
}

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(num_workgroups) groups: vec3u, @builtin(local_invocation_index) local: u32) {
  var restart = 0.0;
  for (var index = blocks.first + group.x; index < blocks.end; index += groups.x) {
    let block = blockAt(index);
    for (var k = local; k < volumeOf(block); k += WORKGROUP) {
      values[k] = displacement[placeOf(block, k)];
    }
    let at = turnLeading(block, local, 0u, false);
    for (var k = local; k < volumeOf(block); k += WORKGROUP) {
      let i = placeOf(block, k);
      let ahead = extrapolated(i);
      let z = base[i] + (turned(block, 2u, at, k, false) + ahead);
      let p = nearest(i, z);
      projected[i] = p;
      next[i] = z - p;
      values[BLOCK - at + k] = ahead - (z - p);
      restart += (ahead - (z - p)) * (z - p - y[i]);
    }
    let back = turnLeading(block, local, BLOCK - at, true);
    for (var k = local; k < volumeOf(block); k += WORKGROUP) {
      displacement[placeOf(block, k)] += turned(block, 2u, back, k, true);
    }
    workgroupBarrier();
  }
  let total = reduce(local, vec4f(restart));
  if (local == 0u) {
    recordRestart((blocks.first / PORTION) * MOST_GROUPS + group.x, total.x);
  }
}
