// Blends a tile into the result, as imaging/frames/host.ts does. It follows samples.wgsl, whose source is the input.
// The first whole number is 1 for a preview. The floats are the range and a Rician σ, and then the ramps' rises, falls and fades.

@group(0) @binding(3) var<storage, read> piece: array<f32>;
// Neighbouring samples may share a word.
@group(0) @binding(4) var<storage, read_write> result: array<atomic<u32>>;

const SAMPLE_BITS = 0xffffffffu >> u32(32 - 8 * BYTES);
const LARGEST_HALF = 65504.0;
const RICIAN_FLOOR = 1.5707963;

// A true value from a mean magnitude; see imaging/noise/rician.ts.
fn withoutBias(magnitude: f32, sigma: f32) -> f32 {
  let mean = magnitude / sigma;
  let square = max(max(mean, 0.0) * mean, RICIAN_FLOOR);
  let truth = sqrt(max(square - 1.0 - RICIAN_FLOOR * (RICIAN_FLOOR - 1.0) / square, 0.0));
  return select(0.0, sigma * truth, square > RICIAN_FLOOR);
}

fn encode(value: f32) -> u32 {
  if (BYTES == 1) {
    return pack4x8unorm(vec4f(value, 0.0, 0.0, 0.0));
  }
  if (BYTES == 2) {
    return pack2x16float(vec2f(clamp(value, -LARGEST_HALF, LARGEST_HALF), 0.0));
  }
  return bitcast<u32>(value);
}

fn risen(middle: vec3f, place: vec4i) -> vec3f {
  return clamp((vec3f(place.xyz) + 0.5 - middle) / dials.floats[3].xyz + 0.5, vec3f(), vec3f(1.0));
}

fn visit(i: u32) {
  let place = placeIn(TILE, i);
  let rises = risen(dials.floats[1].xyz, place);
  let shares = rises - risen(dials.floats[2].xyz, place);
  let own = shares.x * shares.y * shares.z;
  let earlier = 1.0 - rises.x + shares.x * (1.0 - rises.y + shares.y * (1.0 - rises.z));
  if (own <= 0.0 || (dials.whole[0].x == 1 && own < 1.0) || (HOLES_ONLY && !isHole(sampleAt(place)))) {
    return;
  }
  let at = place + BEFORE;
  let limits = dials.floats[0];
  var value = piece[((at.x * PIECE.y + at.y) * PIECE.z + at.z) * PIECE.w + at.w];
  if (limits.z > 0.0) {
    value = withoutBias(value, limits.z);
  }
  value = clamp(value, limits.x, limits.y);
  let address = addressOf(indexOf(place));
  let stored = (atomicLoad(&result[address.x]) >> address.y) & SAMPLE_BITS;
  if (any(rises < vec3f(1.0)) && !isHole(decode(stored))) {
    value = mix(bitcast<f32>(decode(stored)), value, own / (earlier + own));
  }
  if (BYTES == 4) {
    atomicStore(&result[address.x], encode(value));
  } else {
    atomicXor(&result[address.x], (stored ^ encode(value)) << address.y);
  }
}
