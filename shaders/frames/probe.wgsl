// The figures of imaging/frames/probe.ts. Each workgroup measures one cell, and finds the extremes of its share of the tile.
// It leaves the lowest and highest values, and the cell's roughness and mean, from the first whole number's place on.
// The roughness has its sign set if the share has a value that is not finite, and is the largest f32 if the cell has one.

@group(0) @binding(3) var<storage, read_write> cells: array<vec4u>;

const SPREAD = vec3f(0.618034, 0.569841, 0.754878);

var<private> missing: f32;

fn finiteAt(place: vec4i, instead: f32) -> f32 {
  let bits = sampleAt(min(place, TILE - 1));
  if ((bits & INFINITE) == INFINITE) {
    missing = 1.0;
    return instead;
  }
  return bitcast<f32>(bits);
}

fn near(place: vec4i, down: i32, across: i32) -> f32 {
  return finiteAt(place + vec4i(0, down, across, 0), 0.0);
}

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(num_workgroups) groups: vec3u, @builtin(local_invocation_index) local: u32) {
  var extremes = vec2f(LARGEST, -LARGEST);
  for (var i = group.x * WORKGROUP + local; i < u32(TILE.x * TILE.y * TILE.z * TILE.w); i += groups.x * WORKGROUP) {
    let value = finiteAt(placeIn(TILE, i), LARGEST);
    extremes = vec2f(min(extremes.x, value), select(max(extremes.y, value), extremes.y, value == LARGEST));
  }
  let lowest = reduce(local, vec4f(missing, 0.0, 0.0, -extremes.x));

  missing = 0.0;
  let corner = vec3i(fract(0.5 + f32(group.x) * SPREAD) * vec3f(max(TILE.xyz - vec3i(0, CELL), vec3i())));
  var sums = vec2f();
  for (var k = i32(local); k < CELL_PIXELS; k += i32(WORKGROUP)) {
    let place = vec4i(corner + vec3i(0, k / CELL.y, k % CELL.y), k % TILE.w);
    var bend = near(place, 0, 0) - near(place, 0, 1) - near(place, 1, 0) + near(place, 1, 1);
    if (CELL.x == 1) {
      bend = near(place, 0, 0) - 2.0 * near(place, 0, 1) + near(place, 0, 2);
    }
    sums += vec2f(abs(bend), near(place, 0, 0)) / f32(CELL_PIXELS);
  }
  let cell = reduce(local, vec4f(sums, missing, extremes.y));
  if (local == 0u) {
    let figures = bitcast<vec4u>(vec4f(-lowest.w, cell.w, select(cell.x, LARGEST, cell.z > 0.0), cell.y));
    cells[u32(dials.whole[0].x) + group.x] = figures | vec4u(0u, 0u, select(0u, 0x80000000u, lowest.x > 0.0), 0u);
  }
}
