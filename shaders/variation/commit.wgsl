// Writes each pixel's new duals and x. Aᵀ needs the falls of the pixels before it. A workgroup takes a tile of ROWS rows
// along the axis DOWN, and shares the falls along that and along ACROSS, so its first row and columns only serve the others.
// Along any other axis they are worked out again. An axis that is not there is 4.

struct Tiles { across: u32, down: u32, count: u32 }
@group(0) @binding(20) var<storage, read_write> displacement: array<f32>;
@group(0) @binding(24) var<uniform> tiles: Tiles;

// The pixels in a row, the rows before the next plane, and the first rows and columns.
const LINE = select(PIXELS, STRIDES[DOWN % 4u], DOWN < 4u);
const HEIGHT = select(1u, LENGTHS[DOWN % 4u], DOWN < 4u);
const HALO = vec2u(u32(DOWN < 4u), select(0u, STRIDES[ACROSS % 4u], ACROSS < 4u));

var<workgroup> fallsAcross: array<f32, 2u * WORKGROUP>;

fn dualsAt(pixel: u32, places: vec4u) -> vec4f {
  let offsets = offsetsAt(pixel, places);
  return offsets * ((1.0 - kept(pixel, length(offsets))) / stepLength());
}

fn fallsAt(pixel: u32, duals: vec4f) -> vec4f {
  var falls = vec4f();
  for (var axis = 0u; axis < AXES; axis++) {
    falls[axis] = ahead[pixel * AXES + axis] - duals[axis];
  }
  return falls;
}

// Returns the pixel's share of the restart test. `known` is what the pixel's own and the shared falls do to it.
fn commit(pixel: u32, places: vec4u, duals: vec4f, falls: vec4f, known: f32) -> f32 {
  var change = known;
  var restart = 0.0;
  for (var axis = 0u; axis < AXES; axis++) {
    restart += falls[axis] * (duals[axis] - y[pixel * AXES + axis]);
    if (axis != DOWN && axis != ACROSS && places[axis] > 0u) {
      let earlier = pixel - STRIDES[axis];
      change += ahead[earlier * AXES + axis] - dualsAt(earlier, placesOf(earlier))[axis];
    }
  }
  for (var axis = 0u; axis < AXES; axis++) {
    next[pixel * AXES + axis] = duals[axis];
  }
  displacement[pixel] = before[pixel] + change;
  return restart;
}

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(num_workgroups) groups: vec3u, @builtin(local_invocation_index) local: u32) {
  var restart = 0.0;
  var side = 0u;
  for (var tile = group.x; tile < tiles.count; tile += groups.x) {
    let band = tile / tiles.across;
    let plane = band / tiles.down;
    // A place before the first wraps round, and so lies outside too.
    let column = (tile - band * tiles.across) * (WORKGROUP - HALO.y) + local - HALO.y;
    let top = (band - plane * tiles.down) * (ROWS - HALO.x) - HALO.x;
    var above = 0.0;
    for (var k = 0u; k < ROWS; k++) {
      let isInside = top + k < HEIGHT && column < LINE;
      let pixel = select(0u, (plane * HEIGHT + top + k) * LINE + column, isInside);
      let places = placesOf(pixel);
      let duals = dualsAt(pixel, places);
      let falls = fallsAt(pixel, duals);
      // Nothing leaves where an axis ends.
      let leaving = select(vec4f(), falls, (places + 1u < LENGTHS) & vec4(isInside));
      // The two halves take turns, so that one barrier will do.
      side = WORKGROUP - side;
      fallsAcross[side + local] = leaving[ACROSS % 4u];
      workgroupBarrier();
      if (isInside && k >= HALO.x && local >= HALO.y) {
        let arriving = select(0.0, above, DOWN < 4u) + select(0.0, fallsAcross[side + local - HALO.y], ACROSS < 4u);
        restart += commit(pixel, places, duals, falls, arriving - dot(leaving, vec4f(1.0)));
      }
      above = leaving[DOWN % 4u];
    }
  }
  let total = reduce(local, vec4f(stepLength() * restart));
  if (local == 0u) {
    recordRestart(group.x, total.x);
  }
}
