// `factors` holds the twiddles of the longest transform, or for `weigh` the gains.

@group(0) @binding(10) var<storage, read> factors: array<vec2f>;

fn pairOf(i: u32) -> vec3u {
  let apart = plan.half * plan.stride;
  let first = 2u * i - i % apart;
  return vec3u(first, first + apart, ((i / plan.stride) % plan.half) * (plan.longest / (2u * plan.half)));
}

fn split(i: u32) {
  let pair = pairOf(i);
  let a = field[pair.x];
  let b = field[pair.y];
  field[pair.x] = a + b;
  field[pair.y] = times(a - b, factors[pair.z]);
}

fn join(i: u32) {
  let pair = pairOf(i);
  let a = field[pair.x];
  let b = times(field[pair.y], factors[pair.z] * vec2f(1.0, -1.0));
  field[pair.x] = a + b;
  field[pair.y] = a - b;
}

// A band in the missing half has the conjugate gain of its mirror image.
fn weigh(i: u32) {
  let turns = plan.turns.xyz;
  var band = (reverseBits(placeOf(i)) >> (countLeadingZeros(turns) % 31u + 1u)) & (turns - 1u);
  let isMirrored = 2u * band.z > turns.z;
  band = select(band, (turns - band) & (turns - 1u), isMirrored);
  let gain = factors[(band.x * turns.y + band.y) * plan.bands + band.z];
  field[i] = times(field[i], vec2f(gain.x, select(gain.y, -gain.y, isMirrored != (plan.isAdjoint == 1u))));
}
