// A guide's coefficients, and a level σ for each; see solver/holder.ts. The host declares SEGMENTS and LEVELS_AT.

struct Dials { level: f32, height: f32 }
struct Noise { isUneven: u32 }
@group(0) @binding(2) var<storage, read> guide: array<f32>;
@group(0) @binding(3) var<storage, read> rule: array<f32>;
@group(0) @binding(4) var<uniform> dials: Dials;
@group(0) @binding(5) var<storage, read> variances: array<f32>;
@group(0) @binding(6) var<uniform> noise: Noise;

var<workgroup> factors: array<f32, SLOTS>;

// Transforms the run's blocks, and finds what each one's brightness and place ask for. A barrier must follow.
fn takeCoefficients(local: u32) {
  for (var column = 0u; column < COLUMNS; column++) {
    for (var row = 0u; row < ROWS; row++) {
      let entry = entryAt(column, row, local);
      values[entry.cell] = guide[entry.place];
    }
  }
  turn(local, false);
  for (var slot = local; slot < SLOTS; slot += WORKGROUP) {
    let mean = values[firstCellOf(slot)] * inverseSqrt(max(volumeOf(slot), 1.0));
    var variance = rule[0];
    for (var k = 1u; k < 3u * SEGMENTS && rule[k + 1u] > 0.0; k += 3u) {
      variance += rule[k + 2u] * clamp(mean - rule[k], 0.0, rule[k + 1u]);
    }
    if (noise.isUneven == 1u) {
      let sides = sidesOf(slot);
      variance *= 0.5 * (variances[cornerOf(slot) + placeAt(sides / 4u)] + variances[cornerOf(slot) + placeAt(3u * sides / 4u)]);
    }
    factors[slot] = dials.level * sqrt(max(variance, 0.0));
  }
}

// A block that an edge cuts short takes the nearest band of a whole one.
fn sigmaOf(entry: Entry) -> f32 {
  let sides = sidesOf(entry.slot);
  var band = entry.at;
  if (any(sides != SIDES)) {
    band = vec3u((vec3f(band * SIDES + sides / 2u) + 0.5) / vec3f(sides));
  }
  return factors[entry.slot] * rule[LEVELS_AT + (band.x * SIDES.y + band.y) * SIDES.z + band.z];
}

// height · σ² / (|c| + σ)
fn weightOf(entry: Entry) -> f32 {
  let sigma = sigmaOf(entry);
  return dials.height * sigma * (sigma / max(abs(values[entry.cell]) + sigma, 1e-30));
}
