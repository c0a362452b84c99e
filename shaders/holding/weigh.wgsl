// weight = height · σ² / (|c| + σ). A cost's weights come first in its buffer.

@group(0) @binding(0) var<storage, read_write> weight: array<f32>;

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(num_workgroups) groups: vec3u, @builtin(local_invocation_index) local: u32) {
  for (var index = blocks.first + group.x; index < blocks.end; index += groups.x) {
    let block = blockAt(index);
    let at = takeCoefficients(block, local);
    let factor = factorOf(block, values[at]);
    for (var k = local; k < volumeOf(block); k += WORKGROUP) {
      let sigma = factor * levelOf(block, k);
      weight[placeOf(block, k)] = dials.height * sigma * (sigma / max(abs(values[at + k]) + sigma, 1e-30));
    }
    workgroupBarrier();
  }
}
