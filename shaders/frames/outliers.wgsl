// The rule of imaging/noise/outliers.ts. It follows samples.wgsl. The third and fourth floats are the scene's lowest and
// highest values, and the next four the two least clearances, the ratio and the share for wings.

// Mirrored at the scene's edges.
fn valueNear(place: vec4i) -> f32 {
  let at = dials.start + place;
  return bitcast<f32>(sampleAt(min(abs(at), 2 * SIDES - 2 - at) - dials.start));
}

fn isSalt(value: f32) -> bool {
  let ends = dials.floats[0].zw;
  return IS_SALTED && any(abs(value - ends) <= vec2f(1e-6 * (ends.y - ends.x)));
}

// The nearest neighbours come first.
fn neighbour(k: i32) -> vec4i {
  let way = 2 * (k & 1) - 1;
  if (SIDES.y == 1) {
    return vec4i(0, 0, way * (1 + k / 2), 0);
  }
  return select(vec4i(0, (k & 2) - 1, way, 0), vec4i(0, way * i32(k < 2), way * i32(k >= 2), 0), k < 4);
}

// A sample's own bits, unless it is an outlier.
fn sifted(given: vec4i, bits: u32) -> u32 {
  let place = clamp(dials.start + given, vec4i(), SIDES - 1) - dials.start;
  let value = bitcast<f32>(bits);
  let around = select(8, 4, SIDES.y == 1);
  var lowest = 3e38;
  var highest = -3e38;
  var total = 0.0;
  var count = 0;
  var wings = 0.0;
  for (var k = 0; k < around; k++) {
    let each = valueNear(place + neighbour(k));
    wings += select(-2.0, 2.0, 2 * k < around) * each / f32(around);
    if (!isSalt(each)) {
      lowest = min(lowest, each);
      highest = max(highest, each);
      total += each;
      count++;
    }
  }
  if (count == 0 || SIDES.z < 3) {
    return bits;
  }
  let ends = dials.floats[0].zw;
  let rule = dials.floats[1];
  let share = clamp((max(value, highest) - ends.x) / (ends.y - ends.x), 0.0, 1.0);
  let needed = sqrt(mix(rule.x * rule.x, rule.y * rule.y, share));
  let mean = total / f32(count);
  let height = value - mean;
  let standsClear = max(value - highest, lowest - value) > max(needed, rule.z * (highest - lowest));
  let isOutlier = select(standsClear && wings * sign(height) < rule.w * abs(height), 2 * count >= around && abs(height) > needed, isSalt(value));
  return select(bits, select(HOLE, bitcast<u32>(mean), MENDS), isOutlier);
}
