// A workgroup takes RAYS neighbouring rays of one view, each cut into segments. The outer two only widen the others.

const SEGMENTS = WORKGROUP / RAYS;
var<workgroup> pieces: array<f32, WORKGROUP>;

// A ray crosses each row (or column, if it is nearer the horizontal) between two pixels.
fn trace(image: i32, ray: vec3f, segment: i32) -> f32 {
  let steep = abs(ray.x) >= abs(ray.y);
  // Of the axis that is walked, and of the one across it.
  let lengths = select(vec2i(geometry.width, geometry.height), vec2i(geometry.height, geometry.width), steep);
  let strides = select(vec2i(1, geometry.width), vec2i(geometry.width, 1), steep);
  let paces = select(vec2f(ray.x, -ray.y), vec2f(-ray.y, ray.x), steep);
  let middle = lengths / 2;
  let offset = ray.z / paces.y;
  let slope = -paces.x / paces.y;
  // Only the steps at which the ray is over the image.
  var span = vec2i(0, lengths.x);
  if (abs(slope) > 1e-6) {
    let edges = clamp((vec2f(f32(-middle.y - 1), f32(lengths.y - middle.y)) - offset) / slope, vec2f(-1e8), vec2f(1e8));
    span = vec2i(max(i32(floor(min(edges.x, edges.y))) + middle.x, 0), min(i32(ceil(max(edges.x, edges.y))) + middle.x + 1, lengths.x));
  } else if (abs(offset) > f32(middle.y + 2)) {
    span.y = 0;
  }
  var sum = 0.0;
  for (var k = span.x + segment; k < span.y; k += i32(SEGMENTS)) {
    let across = offset + slope * f32(k - middle.x);
    let below = floor(across);
    let pixel = i32(below) + middle.y;
    if (pixel >= 0 && pixel < lengths.y) {
      sum += input[image + k * strides.x + pixel * strides.y] * (1.0 - (across - below));
    }
    if (pixel >= -1 && pixel + 1 < lengths.y) {
      sum += input[image + k * strides.x + (pixel + 1) * strides.y] * (across - below);
    }
  }
  return sum * sqrt(1.0 + slope * slope);
}

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) local: u32) {
  let bundles = (geometry.detectors + i32(RAYS) - 3) / i32(RAYS - 2u);
  let index = i32(geometry.firstGroup + group.x);
  let view = (index / bundles) % geometry.views;
  let slice = index / bundles / geometry.views;
  let detector = (index % bundles) * i32(RAYS - 2u) + i32(local % RAYS) - 1;
  let ray = rayOf(directions[view], clamp(detector, 0, geometry.detectors - 1));
  pieces[local] = trace(slice * geometry.height * geometry.width, ray, i32(local / RAYS));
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
