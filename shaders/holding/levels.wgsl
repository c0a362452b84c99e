// A guide's coefficients, and a level σ for each; see solver/holder.ts. The host declares SEGMENTS and LEVELS_AT.

struct Dials { level: f32, height: f32 }
@group(0) @binding(2) var<storage, read> guide: array<f32>;
@group(0) @binding(3) var<storage, read> rule: array<f32>;
@group(0) @binding(4) var<uniform> dials: Dials;

var<workgroup> factors: array<f32, SLOTS>;

// Transforms the run's blocks, and finds what each one's brightness asks for.
fn takeCoefficients(local: u32) {
  for (var k = local; k < RUN; k += WORKGROUP) {
    let entry = entryOf(k);
    if (entry.isUsed) {
      values[cell(k)] = guide[entry.place];
    }
  }
  turn(local, false);
  for (var slot = local; slot < SLOTS; slot += WORKGROUP) {
    let mean = values[cell(slot * SLOT_STRIDE)] / sqrt(max(volumeOf(slot), 1.0));
    var variance = rule[0];
    for (var k = 1u; k < 3u * SEGMENTS && rule[k + 1u] > 0.0; k += 3u) {
      variance += rule[k + 2u] * clamp(mean - rule[k], 0.0, rule[k + 1u]);
    }
    factors[slot] = dials.level * sqrt(max(variance, 0.0));
  }
  workgroupBarrier();
}

// A block that an edge cuts short takes the nearest band of a whole one.
fn sigmaOf(entry: Entry) -> f32 {
  let sides = slots[entry.slot].sides;
  var band = entry.at;
  if (any(sides != SIDES)) {
    band = (band * SIDES + sides / 2u) / sides;
  }
  return factors[entry.slot] * rule[LEVELS_AT + (band.x * SIDES.y + band.y) * SIDES.z + band.z];
}
