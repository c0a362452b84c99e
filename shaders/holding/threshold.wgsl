// Drops each coefficient below σ, and adds up what is left, trusting a block the more the fewer it keeps.

@group(0) @binding(0) var<storage, read_write> total: array<f32>;
@group(0) @binding(1) var<storage, read_write> count: array<f32>;

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(num_workgroups) groups: vec3u, @builtin(local_invocation_index) local: u32) {
  for (var index = blocks.first + group.x; index < blocks.end; index += groups.x) {
    let block = blockAt(index);
    let at = takeCoefficients(block, local);
    let factor = factorOf(block, values[at]);
    var kept = 0.0;
    for (var k = local; k < volumeOf(block); k += WORKGROUP) {
      let keeps = f32(abs(values[at + k]) >= factor * levelOf(block, k));
      values[BLOCK - at + k] = keeps * values[at + k];
      kept += keeps;
    }
    let sparsity = f32(volumeOf(block)) / max(reduce(local, vec4f(kept)).x, 1.0);
    let back = turnLeading(block, local, BLOCK - at, true);
    for (var k = local; k < volumeOf(block); k += WORKGROUP) {
      let i = placeOf(block, k);
      total[i] += sparsity * sparsity * turned(block, 2u, back, k, true);
      count[i] += sparsity * sparsity;
    }
    workgroupBarrier();
  }
}
