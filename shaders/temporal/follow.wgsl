// Takes a frame into a history. The flag is 0 where there is no history yet.

@group(0) @binding(1) var<storage, read> values: array<f32>;
@group(0) @binding(2) var<storage, read_write> means: array<f32>;
@group(0) @binding(3) var<storage, read_write> cells: array<vec4f>;
@group(0) @binding(4) var<storage, read> changes: array<vec4f>;
@group(0) @binding(5) var<storage, read> zones: array<vec4f>;

// The standard error of a cell's energy.
const ERROR = sqrt(2.0 / f32(min(SIDES.y, 2u) * min(SIDES.z, 2u) * COLOURS));

// The frames that the cell's mean will count as, and the share of its noise that is new.
fn judge(i: u32) -> vec2f {
  let place = placeOf(i, CELLS);
  let zone = place / vec3u(1u, ZONE, ZONE);
  var near = vec4f();
  var wide = vec4f();
  var count = 0.0;
  for (var k = 0u; k < 9u; k++) {
    // A step back from 0 wraps round, and so lies outside too.
    let step = vec3u(1u, k / 3u, k % 3u) - 1u;
    if (all((place + step).yz < CELLS)) {
      near += changes[indexOf(place + step, CELLS)];
      count += 1.0;
    }
    if (all((zone + step).yz < ZONES)) {
      wide += zones[indexOf(zone + step, ZONES)];
    }
  }
  let shifts = max(near.xyz * near.xyz / count - MEAN_BOUND, vec3f());
  let bias = max(changes[i].w - 1.0 - OWN_BOUND * ERROR, 0.0)
    + FINE_GAIN * max(near.w / count - 1.0 - FINE_BOUND * ERROR * inverseSqrt(count), 0.0)
    + MEAN_GAIN * (shifts.x + shifts.y + shifts.z) / (4.0 * count * f32(COLOURS))
    + WIDE_GAIN * max(wide.x / wide.z - WIDE_USUAL - WIDE_BOUND * inverseSqrt(wide.z), 0.0);
  let doubt = 1.0 / cells[i].x;
  return vec2f(1.0 + min(1.0 / (doubt + bias * (1.0 + doubt)), MOST_FRAMES), min(NEW_MARGIN * wide.y / wide.z, 1.0));
}

fn visit(i: u32) {
  let cell = cellAt(i);
  var checksum = 0.0;
  for (var row = 0u; row < cell.rows; row++) {
    for (var k = 0u; k < cell.run; k++) {
      checksum = CHECKSUM_BASE * checksum + values[cell.first + row * LINE + k];
    }
  }
  var state = vec2f(1.0);
  if (dials.flag.x == 1u) {
    let isFlat = values[cell.first] == values[cell.first + (cell.rows - 1u) * LINE + cell.run - COLOURS];
    if (checksum == cells[i].z && !isFlat) {
      return;
    }
    state = judge(i);
  }
  cells[i] = vec4f(state, checksum, 0.0);
  for (var row = 0u; row < cell.rows; row++) {
    for (var k = 0u; k < cell.run; k++) {
      let at = cell.first + row * LINE + k;
      var value = values[at];
      if (state.x > 1.0) {
        value += (1.0 - 1.0 / state.x) * (means[at] - value);
      }
      means[at] = value;
    }
  }
}
