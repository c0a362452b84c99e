// A guide's coefficients, and a level σ for each; see solver/holder.ts. The host declares SEGMENTS and LEVELS_AT.

struct Dials { level: f32, height: f32 }
@group(0) @binding(2) var<storage, read> guide: array<f32>;
@group(0) @binding(3) var<storage, read> rule: array<f32>;
@group(0) @binding(4) var<uniform> dials: Dials;

// Transforms the block. Returns where its coefficients lie in `values`.
fn takeCoefficients(block: Block, local: u32) -> u32 {
  for (var k = local; k < volumeOf(block); k += WORKGROUP) {
    values[k] = guide[placeOf(block, k)];
  }
  let at = turnLeading(block, local, 0u, false);
  for (var k = local; k < volumeOf(block); k += WORKGROUP) {
    values[BLOCK - at + k] = turned(block, 2u, at, k, false);
  }
  workgroupBarrier();
  return BLOCK - at;
}

fn factorOf(block: Block, first: f32) -> f32 {
  let mean = first / sqrt(f32(volumeOf(block)));
  var variance = rule[0];
  for (var k = 1u; k < 3u * SEGMENTS && rule[k + 1u] > 0.0; k += 3u) {
    variance += rule[k + 2u] * clamp(mean - rule[k], 0.0, rule[k + 1u]);
  }
  return dials.level * sqrt(max(variance, 0.0));
}

// A block that an edge cuts short takes the nearest band of a whole one.
fn levelOf(block: Block, k: u32) -> f32 {
  let band = (entryOf(block, k) * blocks.sides.xyz + block.sides / 2u) / block.sides;
  return rule[LEVELS_AT + (band.x * blocks.sides.y + band.y) * blocks.sides.z + band.z];
}
