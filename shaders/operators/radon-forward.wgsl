// A workgroup takes RAYS neighbouring rays of one view, each cut into segments. The outer two only widen the others.

const SEGMENTS = WORKGROUP / RAYS;
var<workgroup> pieces: array<f32, WORKGROUP>;

// The step at which a ray is in the row where the `leader` starts. Rays that start there, and go round, read the same rows together.
fn startOf(walk: Walk, leader: Walk) -> i32 {
  let start = spanOf(leader).x;
  if (walk.strides.y == 1 || abs(walk.slope) < 1e-3) {
    return start;
  }
  return start + i32(floor(clamp((leader.offset - walk.offset) / walk.slope, -1e8, 1e8)));
}

fn trace(image: i32, walk: Walk, leader: Walk, segment: i32) -> f32 {
  let middle = walk.lengths / 2;
  let span = spanOf(walk);
  let count = span.y - span.x;
  let period = max(count, 1);
  var turn = ((startOf(walk, leader) - span.x) % period + period) % period + segment;
  var sum = 0.0;
  for (var done = segment; done < count; done += i32(SEGMENTS)) {
    turn -= select(0, count, turn >= count);
    let k = span.x + turn;
    let across = walk.offset + walk.slope * f32(k - middle.x);
    let below = floor(across);
    let pixel = i32(below) + middle.y;
    let at = image + k * walk.strides.x + pixel * walk.strides.y;
    sum += select(0.0, input[at], u32(pixel) < u32(walk.lengths.y)) * (1.0 - (across - below));
    sum += select(0.0, input[at + walk.strides.y], u32(pixel + 1) < u32(walk.lengths.y)) * (across - below);
    turn += i32(SEGMENTS);
  }
  return sum * sqrt(1.0 + walk.slope * walk.slope);
}

// A fused step leaves its falls view by view, so that the adjoint reads neighbouring detectors together.
fn fallPlaceOf(i: u32) -> u32 {
  let sizes = vec2u(vec2i(geometry.angles, geometry.detectors));
  let line = i / sizes.x;
  return ((line / sizes.y) * sizes.x + i % sizes.x) * sizes.y + line % sizes.y;
}

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) local: u32) {
  let bundles = (geometry.detectors + i32(RAYS) - 3) / i32(RAYS - 2u);
  let index = i32(geometry.firstGroup + group.x);
  let view = (index / bundles) % geometry.views;
  let slice = index / bundles / geometry.views;
  let detector = (index % bundles) * i32(RAYS - 2u) + i32(local % RAYS) - 1;
  let walk = walkOf(rayOf(directions[view], clamp(detector, 0, geometry.detectors - 1)));
  let leader = walkOf(rayOf(directions[view], (index % bundles) * i32(RAYS - 2u) + i32(RAYS / 2u)));
  pieces[local] = trace(slice * geometry.height * geometry.width, walk, leader, i32(local / RAYS));
  workgroupBarrier();
  if (local > 0u && local < RAYS - 1u && detector < geometry.detectors) {
    var sums = vec3f();
    for (var k = local; k < WORKGROUP; k += RAYS) {
      sums += vec3f(pieces[k - 1u], pieces[k], pieces[k + 1u]);
    }
    let value = sums.y + directions[view].z * (sums.x + sums.z - 2.0 * sums.y);
    store(u32((slice * geometry.detectors + detector) * geometry.angles + geometry.first + view), value);
  }
  finish(group.x, local);
}
