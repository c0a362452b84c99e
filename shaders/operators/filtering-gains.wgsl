// A band in the missing half has the conjugate gain of its mirror image.

fn weigh(i: u32, value: vec2f) -> vec2f {
  let turns = plan.turns.xyz;
  var band = (reverseBits(placeOf(i)) >> (countLeadingZeros(turns) % 31u + 1u)) & (turns - 1u);
  let isMirrored = 2u * band.z > turns.z;
  band = select(band, (turns - band) & (turns - 1u), isMirrored);
  let gain = tables[plan.gainsAt + (band.x * turns.y + band.y) * plan.bands + band.z];
  return times(value, vec2f(gain.x, select(gain.y, -gain.y, isMirrored != (plan.isAdjoint == 1u))));
}
