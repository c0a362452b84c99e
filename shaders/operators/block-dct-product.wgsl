// A x, or Aᵀ y.

@group(0) @binding(10) var<storage, read> input: array<f32>;

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(num_workgroups) groups: vec3u, @builtin(local_invocation_index) local: u32) {
  for (var index = blocks.first + group.x; index < blocks.end; index += groups.x) {
    let block = blockAt(index);
    for (var k = local; k < volumeOf(block); k += WORKGROUP) {
      values[k] = input[placeOf(block, k)];
    }
    let at = turnLeading(block, local, 0u, blocks.transposed == 1u);
    for (var k = local; k < volumeOf(block); k += WORKGROUP) {
      store(placeOf(block, k), turned(block, 2u, at, k, blocks.transposed == 1u));
    }
    workgroupBarrier();
  }
}
