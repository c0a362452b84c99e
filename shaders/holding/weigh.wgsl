// weight = height · σ² / (|c| + σ). A cost's weights come first in its buffer.

@group(0) @binding(0) var<storage, read_write> weight: array<f32>;

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(num_workgroups) groups: vec3u, @builtin(local_invocation_index) local: u32) {
  for (var run = blocks.first + group.x; run < blocks.end; run += groups.x) {
    openRun(run, local);
    takeCoefficients(local);
    for (var k = local; k < RUN; k += WORKGROUP) {
      let entry = entryOf(k);
      if (entry.isUsed) {
        let sigma = sigmaOf(entry);
        weight[entry.place] = dials.height * sigma * (sigma / max(abs(values[cell(k)]) + sigma, 1e-30));
      }
    }
  }
}
