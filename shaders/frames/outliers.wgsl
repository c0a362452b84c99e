// Copies a scene with holes where it has outliers; see imaging/noise/outliers.ts. It follows tiles.wgsl, and the host declares WINGS.
// Mode 1 has salt and pepper. The first ramp holds the two least clearances and the ratio.

fn valueAt(place: vec4i) -> f32 {
  return bitcast<f32>(source[inScene(min(abs(place), 2 * sides() - 2 - place))]);
}

fn isSalt(value: f32) -> bool {
  let margin = 1e-6 * (numbers.high - numbers.low);
  return numbers.mode == 1u && (abs(value - numbers.low) <= margin || abs(value - numbers.high) <= margin);
}

// The nearest neighbours come first.
fn neighbour(k: i32) -> vec4i {
  let way = 2 * (k & 1) - 1;
  if (sides().y == 1) {
    return vec4i(0, 0, way * (1 + k / 2), 0);
  }
  return select(vec4i(0, (k & 2) - 1, way, 0), vec4i(0, way * i32(k < 2), way * i32(k >= 2), 0), k < 4);
}

fn sift(i: i32) {
  let place = placeIn(sides(), i);
  let value = valueAt(place);
  let around = select(8, 4, sides().y == 1);
  var lowest = 3e38;
  var highest = -3e38;
  var total = 0.0;
  var count = 0;
  var wings = 0.0;
  for (var k = 0; k < around; k++) {
    let each = valueAt(place + neighbour(k));
    wings += select(-2.0, 2.0, 2 * k < around) * each / f32(around);
    if (!isSalt(each)) {
      lowest = min(lowest, each);
      highest = max(highest, each);
      total += each;
      count++;
    }
  }
  if (count == 0 || sides().z < 3) {
    return;
  }
  let rule = numbers.ramps[0];
  let share = clamp((max(value, highest) - numbers.low) / (numbers.high - numbers.low), 0.0, 1.0);
  let needed = sqrt(mix(rule.x * rule.x, rule.y * rule.y, share));
  let height = value - total / f32(count);
  let standsClear = max(value - highest, lowest - value) > max(needed, rule.z * (highest - lowest));
  if (select(standsClear && wings * sign(height) < WINGS * abs(height), 2 * count >= around && abs(height) > needed, isSalt(value))) {
    output[inScene(place)] = HOLE;
  }
}
