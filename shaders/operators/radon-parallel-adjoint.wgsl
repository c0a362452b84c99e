// The adjoint for parallel rays. A workgroup takes a tile of pixels, four rows to an invocation. For a batch of views it
// first holds the widened readings that the tile's shadow covers, and every pixel then takes REACH of them.
// The host declares BATCH, SHADOW and REACH.

const TILE = vec2u(16u, 4u * WORKGROUP / 16u);

var<workgroup> held: array<f32, BATCH * SHADOW>;
// For each view: where the tile's corner falls in `held`, how that moves with a column and a row, and the weights' slope.
var<workgroup> shadows: array<vec4f, BATCH>;
var<workgroup> firsts: array<i32, BATCH>;
var<workgroup> gains: array<f32, BATCH>;

fn placeShadow(k: u32, view: i32, corner: vec2f) {
  let direction = directions[view];
  let steps = vec2f(direction.x, -direction.y) / geometry.spacing;
  let pace = 1.0 / max(abs(direction.x), abs(direction.y));
  let at = dot(corner, direction.xy) / geometry.spacing + geometry.rest;
  let first = floor(at + dot(min(steps, vec2f()), vec2f(TILE - 1u))) - f32(REACH / 2u);
  firsts[k] = i32(first) + geometry.center;
  shadows[k] = vec4f(at - first, steps, pace * geometry.spacing);
  gains[k] = pace;
}

fn widened(line: i32, view: i32, detector: i32) -> f32 {
  let at = line + clamp(detector + vec3i(-1, 0, 1), vec3i(), vec3i(geometry.detectors - 1)) * geometry.detectorStride;
  let values = vec3f(input[at.x], input[at.y], input[at.z]);
  return select(0.0, values.y + directions[view].z * (values.x + values.z - 2.0 * values.y), u32(detector) < u32(geometry.detectors));
}

fn gathered(k: u32, at: f32, slope: f32) -> f32 {
  let below = u32(at) - (REACH / 2u - 1u);
  let apart = at - f32(below);
  var sum = 0.0;
  for (var j = 0u; j < REACH; j++) {
    sum += saturate(1.0 - abs(apart - f32(j)) * slope) * held[k * SHADOW + below + j];
  }
  return sum;
}

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) local: u32) {
  let sides = vec2u(vec2i(geometry.width, geometry.height));
  let counts = (sides + TILE - 1u) / TILE;
  let index = geometry.firstGroup + group.x;
  let slice = index / (counts.x * counts.y);
  let corner = TILE * vec2u(index % counts.x, (index / counts.x) % counts.y);
  let own = vec2u(local % TILE.x, 4u * (local / TILE.x));
  let sinogram = i32(slice) * geometry.detectors * geometry.angles;
  var sums = vec4f();
  for (var start = 0; start < geometry.views; start += i32(BATCH)) {
    let count = u32(min(geometry.views - start, i32(BATCH)));
    workgroupBarrier();
    if (local < count) {
      placeShadow(local, start + i32(local), (vec2f(corner) - vec2f(sides / 2u)) * vec2f(1.0, -1.0));
    }
    workgroupBarrier();
    for (var at = local; at < count * SHADOW; at += WORKGROUP) {
      let k = at / SHADOW;
      let view = start + i32(k);
      held[at] = gains[k] * widened(sinogram + (geometry.first + view) * geometry.viewStride, view, firsts[k] + i32(at % SHADOW));
    }
    workgroupBarrier();
    for (var view = 0u; view < count; view++) {
      let shadow = shadows[view];
      let at = shadow.x + shadow.y * f32(own.x) + shadow.z * (f32(own.y) + vec4f(0.0, 1.0, 2.0, 3.0));
      sums += vec4f(gathered(view, at.x, shadow.w), gathered(view, at.y, shadow.w), gathered(view, at.z, shadow.w), gathered(view, at.w, shadow.w));
    }
  }
  for (var row = 0u; row < 4u; row++) {
    let pixel = corner + own + vec2u(0u, row);
    if (all(pixel < sides)) {
      store((slice * sides.y + pixel.y) * sides.x + pixel.x, sums[row]);
    }
  }
}
