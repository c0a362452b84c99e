// What a projection leaves behind for the checks and the restart test.

@group(0) @binding(6) var<storage, read_write> projected: array<f32>;
// Entry 0 flags an unfinished search; the rest are one share of the restart test per workgroup.
// They are floats, stored atomically because many invocations may raise the flag.
@group(0) @binding(7) var<storage, read_write> shares: array<atomic<u32>>;

fn flagInexact() {
  atomicStore(&shares[0], bitcast<u32>(1.0f));
}

fn recordRestart(group: u32, share: f32) {
  if (blockStep.probe == 0u) {
    atomicStore(&shares[blockStep.restartSlot + group], bitcast<u32>(share));
  }
}
