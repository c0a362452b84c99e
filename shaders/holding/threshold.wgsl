// Drops each coefficient below σ, and adds up what is left, trusting a block the more the fewer it keeps.
// The last basis turns the total into a mean. The host declares SHARING, the channels that share a count.

struct Order { hasEarlier: u32, hasLater: u32 }
@group(0) @binding(0) var<storage, read_write> total: array<f32>;
@group(0) @binding(1) var<storage, read_write> count: array<f32>;
@group(0) @binding(7) var<uniform> order: Order;

var<workgroup> kept: array<atomic<u32>, SLOTS>;
var<workgroup> trust: array<f32, SLOTS>;

fn add(entry: Entry) {
  let pixel = entry.place / SHARING;
  let isCounting = SHARING == 1u || entry.at.z == 0u;
  var share = trust[entry.slot];
  var sum = share * values[entry.cell];
  if (order.hasEarlier == 1u) {
    sum += total[entry.place];
    if (isCounting || order.hasLater == 0u) {
      share += count[pixel];
    }
  }
  if (order.hasLater == 1u) {
    if (isCounting) {
      count[pixel] = share;
    }
  }
  if (order.hasLater == 0u) {
    sum /= share;
  }
  total[entry.place] = sum;
}

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(num_workgroups) groups: vec3u, @builtin(local_invocation_index) local: u32) {
  for (var run = blocks.first + group.x; run < blocks.end; run += groups.x) {
    openRun(run, local);
    takeCoefficients(local);
    for (var slot = local; slot < SLOTS; slot += WORKGROUP) {
      atomicStore(&kept[slot], 0u);
    }
    workgroupBarrier();
    for (var column = 0u; column < COLUMNS; column++) {
      for (var row = 0u; row < ROWS; row++) {
        let entry = entryAt(column, row, local);
        if (entry.isUsed && abs(values[entry.cell]) >= sigmaOf(entry)) {
          atomicAdd(&kept[entry.slot], 1u);
        } else {
          values[entry.cell] = 0.0;
        }
      }
    }
    workgroupBarrier();
    for (var slot = local; slot < SLOTS; slot += WORKGROUP) {
      let sparsity = volumeOf(slot) / max(f32(atomicLoad(&kept[slot])), 1.0);
      trust[slot] = sparsity * sparsity;
    }
    turn(local, true);
    for (var column = 0u; column < COLUMNS; column++) {
      for (var row = 0u; row < ROWS; row++) {
        let entry = entryAt(column, row, local);
        if (entry.isUsed) {
          add(entry);
        }
      }
    }
  }
}
