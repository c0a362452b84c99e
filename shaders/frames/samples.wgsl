// A scene's samples in a window on a texture or a buffer; see imaging/frames/device.ts, which declares the constants.
// A place lists a plane, a row, a pixel and a colour. Values travel as bits, as WGSL promises no NaN.

// `window` has the window's first row and pixel, the bytes in its rows, and the scene's offset. The rest are the kernel's own.
struct Dials { start: vec4i, window: vec4i, whole: array<vec4i, 2>, floats: array<vec4f, 4> }
@group(0) @binding(0) var<uniform> dials: Dials;
@group(0) @binding(1) var<storage, read> source: array<u32>;
@group(0) @binding(2) var<storage, read> mask: array<u32>;

const HOLE = 0x7fc00000u;
const INFINITE = 0x7f800000u;

fn isHole(bits: u32) -> bool {
  return (bits & 0x7fffffffu) > INFINITE;
}

fn placeIn(box: vec4i, i: u32) -> vec4i {
  return vec4i((vec4u(i) / vec4u(vec4i(box.y * box.z * box.w, box.z * box.w, box.w, 1))) % vec4u(box));
}

// A place in the tile, as an index into the whole array. Beyond the scene its edge repeats.
fn indexOf(place: vec4i) -> u32 {
  return u32(dials.window.w + dot(clamp(dials.start + place, vec4i(), SIDES - 1), STRIDES));
}

// The word of the window that holds a sample, and its first bit there.
fn addressOf(index: u32) -> vec2u {
  if (WIDTH == 0) {
    return vec2u(index, 0u);
  }
  let pixel = index / u32(CHANNELS);
  var channel = index % u32(CHANNELS);
  if (IS_BLUE_FIRST && channel < 3u) {
    channel = 2u - channel;
  }
  let width = u32(max(WIDTH, 1));
  let at = vec2u(pixel / width, pixel % width) - vec2u(dials.window.xy);
  let byte = at.x * u32(dials.window.z) + (at.y * u32(CHANNELS) + channel) * u32(BYTES);
  return vec2u(byte / 4u, 8u * (byte % 4u));
}

// The bits of an f32, from the low bits of a word.
fn decode(stored: u32) -> u32 {
  if (BYTES == 1) {
    return bitcast<u32>(f32(stored & 255u) / 255.0);
  }
  if (BYTES == 2) {
    let isFinite = (stored & 0x7c00u) != 0x7c00u;
    return select(INFINITE | ((stored & 0x3ffu) << 13u), bitcast<u32>(unpack2x16float(select(0u, stored, isFinite)).x), isFinite);
  }
  return stored;
}

fn sampleAt(place: vec4i) -> u32 {
  let index = indexOf(place);
  if (IS_MASKED && ((mask[index / 32u] >> (index % 32u)) & 1u) == 1u) {
    return HOLE;
  }
  let address = addressOf(index);
  return decode(source[address.x] >> address.y);
}
