// Drops each coefficient below σ, and adds up what is left, trusting a block the more the fewer it keeps.

@group(0) @binding(0) var<storage, read_write> total: array<f32>;
@group(0) @binding(1) var<storage, read_write> count: array<f32>;

var<workgroup> kept: array<atomic<u32>, SLOTS>;

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(num_workgroups) groups: vec3u, @builtin(local_invocation_index) local: u32) {
  for (var run = blocks.first + group.x; run < blocks.end; run += groups.x) {
    openRun(run, local);
    for (var slot = local; slot < SLOTS; slot += WORKGROUP) {
      atomicStore(&kept[slot], 0u);
    }
    takeCoefficients(local);
    for (var k = local; k < RUN; k += WORKGROUP) {
      let entry = entryOf(k);
      if (entry.isUsed && abs(values[cell(k)]) >= sigmaOf(entry)) {
        atomicAdd(&kept[entry.slot], 1u);
      } else {
        values[cell(k)] = 0.0;
      }
    }
    turn(local, true);
    for (var k = local; k < RUN; k += WORKGROUP) {
      let entry = entryOf(k);
      if (entry.isUsed) {
        let sparsity = volumeOf(entry.slot) / max(f32(atomicLoad(&kept[entry.slot])), 1.0);
        total[entry.place] += sparsity * sparsity * values[cell(k)];
        count[entry.place] += sparsity * sparsity;
      }
    }
  }
}
