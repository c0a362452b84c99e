// A tile and its margins, in a scene; see imaging/frames/frame.ts. The lists run over planes, rows, pixels and colours.

fn sides() -> vec4i { return numbers.lists[0]; }
fn strides() -> vec4i { return numbers.lists[1]; }
fn tileStart() -> vec4i { return numbers.lists[2]; }
fn tileSides() -> vec4i { return numbers.lists[3]; }
fn before() -> vec4i { return numbers.lists[4]; }
fn pieceSides() -> vec4i { return numbers.lists[5]; }

fn placeIn(box: vec4i, i: i32) -> vec4i {
  return (vec4i(i) / vec4i(box.y * box.z * box.w, box.z * box.w, box.w, 1)) % box;
}

fn inScene(place: vec4i) -> i32 {
  return numbers.lists[6].x + dot(clamp(tileStart() + place, vec4i(), sides() - 1), strides());
}

// Mode 1 leaves holes in the margins, and mode 2 where a value is outside the limits.
fn crop(i: i32) {
  let place = placeIn(pieceSides(), i) - before();
  let bits = source[inScene(place)];
  let isMargin = (numbers.mode & 1u) != 0u && (any(place < vec4i()) || any(place >= tileSides()));
  let isDropped = numbers.mode >= 2u && (bitcast<f32>(bits) < numbers.low || bitcast<f32>(bits) >= numbers.high);
  output[i] = select(bits, HOLE, isMargin || isDropped);
}

fn risen(middle: vec3f, place: vec4i) -> vec3f {
  return clamp((vec3f(place.xyz) + 0.5 - middle) / numbers.ramps[2].xyz + 0.5, vec3f(), vec3f(1.0));
}

// Mode 1 keeps what the input, `other`, has. Mode 2 has no fade.
fn merge(i: i32) {
  let place = placeIn(tileSides(), i);
  let at = inScene(place);
  let rises = risen(numbers.ramps[0].xyz, place);
  let isWhole = (numbers.mode & 2u) != 0u;
  var shares = rises - risen(numbers.ramps[1].xyz, place);
  shares = select(shares, floor(shares + 0.5), isWhole);
  if (any(shares <= vec3f()) || ((numbers.mode & 1u) != 0u && (other[at] & 0x7fffffffu) <= 0x7f800000u)) {
    return;
  }
  let own = place + before();
  let value = bitcast<f32>(source[((own.x * pieceSides().y + own.y) * pieceSides().z + own.z) * pieceSides().w + own.w]);
  var sum = shares.x * shares.y * shares.z * clamp(value, numbers.low, numbers.high);
  if (!isWhole && any(rises < vec3f(1.0))) {
    sum += bitcast<f32>(output[at]);
  }
  output[at] = bitcast<u32>(sum);
}

// Puts holes where the mask, a byte for each value, has 1.
fn punch(i: i32) {
  let at = inScene(placeIn(tileSides(), i));
  if (((source[at / 4] >> (8u * u32(at % 4))) & 1u) == 1u) {
    output[at] = HOLE;
  }
}
