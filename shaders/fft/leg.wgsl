// Several radix-2 stages of an FFT, in place in workgroup memory. The array is seen as lines of 2^bits complex numbers,
// `apart` from each other, and a workgroup takes as many lines as fill its TILE. FORWARDS leaves a line's bands in
// bit-reversed order, which is how BACKWARDS takes them. The host supplies load(i), weigh(i, value) and save(i, value).

// `run` is the length that later legs still have to transform. `tables` opens with the twiddles of `longest`.
struct Leg { bits: u32, apart: u32, run: u32, lines: u32, longest: u32, reorders: u32, first: u32 }
@group(0) @binding(14) var<storage, read> tables: array<vec2f>;
@group(0) @binding(15) var<uniform> leg: Leg;

var<workgroup> tile: array<vec2f, TILE>;

fn times(a: vec2f, b: vec2f) -> vec2f {
  return vec2f(a.x * b.x - a.y * b.y, a.x * b.y + a.y * b.x);
}

fn reversed(k: u32, bits: u32) -> u32 {
  return (reverseBits(k) >> 1u) >> (31u - bits);
}

// The tile keeps the array's order, so that neighbouring invocations read neighbouring memory.
fn gapBits() -> u32 {
  return select(countTrailingZeros(TILE) - leg.bits, 0u, leg.apart == 1u);
}

// A slot's line, and its place along that line.
fn spotOf(group: u32, slot: u32) -> vec2u {
  let line = select(slot & ((TILE >> leg.bits) - 1u), slot >> leg.bits, leg.apart == 1u);
  return vec2u(group * (TILE >> leg.bits) + line, (slot >> gapBits()) & ((1u << leg.bits) - 1u));
}

fn indexOf(spot: vec2u) -> u32 {
  return (((spot.x / leg.apart) << leg.bits) + spot.y) * leg.apart + spot.x % leg.apart;
}

fn stage(group: u32, local: u32, halfBits: u32, isBack: bool) {
  let reach = 1u << (halfBits + gapBits());
  let pace = (leg.longest / leg.run) >> (halfBits + 1u);
  workgroupBarrier();
  for (var pair = local; pair < TILE / 2u; pair += LANES) {
    let slot = 2u * pair - (pair & (reach - 1u));
    let spot = spotOf(group, slot);
    var step = (spot.y & ((1u << halfBits) - 1u)) * leg.run;
    if (leg.run > 1u) {
      step += (spot.x % leg.apart) / (leg.apart / leg.run);
    }
    let twiddle = tables[step * pace];
    let a = tile[slot];
    var b = tile[slot + reach];
    if (isBack) {
      b = times(b, vec2f(twiddle.x, -twiddle.y));
    }
    tile[slot] = a + b;
    tile[slot + reach] = select(times(a - b, twiddle), a - b, isBack);
  }
}

@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) id: vec3u, @builtin(local_invocation_index) local: u32) {
  let group = leg.first + id.x;
  for (var slot = local; slot < TILE; slot += LANES) {
    let spot = spotOf(group, slot);
    if (spot.x < leg.lines) {
      tile[slot] = load(indexOf(spot));
    }
  }
  for (var bits = FORWARDS * leg.bits; bits > 0u; bits--) {
    stage(group, local, bits - 1u, false);
  }
  workgroupBarrier();
  for (var slot = local; slot < FORWARDS * BACKWARDS * TILE; slot += LANES) {
    let spot = spotOf(group, slot);
    if (spot.x < leg.lines) {
      tile[slot] = weigh(indexOf(spot), tile[slot]);
    }
  }
  for (var bits = 0u; bits < BACKWARDS * leg.bits; bits++) {
    stage(group, local, bits, true);
  }
  workgroupBarrier();
  for (var slot = local; slot < TILE; slot += LANES) {
    // Bands that end here are visited in their true order, which is how they are stored.
    let spot = spotOf(group, slot);
    let k = select(spot.y, reversed(spot.y, leg.bits), leg.reorders == 1u);
    if (spot.x < leg.lines) {
      save(indexOf(vec2u(spot.x, k)), tile[slot ^ ((spot.y ^ k) << gapBits())]);
    }
  }
}
