// What a projection leaves behind for the checks and the restart test.

@group(0) @binding(6) var<storage, read_write> projected: array<f32>;
// Entry 0 flags an unfinished search; the rest are one share of the restart test per workgroup.
@group(0) @binding(7) var<storage, read_write> shares: array<f32>;

fn flagInexact() {
  shares[0] = 1.0;
}

fn recordRestart(group: u32, share: f32) {
  if (blockStep.probe == 0u) {
    shares[blockStep.restartSlot + group] = share;
  }
}
