// A ray crosses each row (or column, if it is nearer the horizontal) between two pixels, at offset + slope · step from
// the middle. The lengths and strides are those of the axis that is walked, and of the one across it.
struct Walk { lengths: vec2i, strides: vec2i, offset: f32, slope: f32 }

fn walkOf(ray: vec3f) -> Walk {
  let steep = abs(ray.x) >= abs(ray.y);
  let paces = select(vec2f(ray.x, -ray.y), vec2f(-ray.y, ray.x), steep);
  return Walk(
    select(vec2i(geometry.width, geometry.height), vec2i(geometry.height, geometry.width), steep),
    select(vec2i(1, geometry.width), vec2i(geometry.width, 1), steep),
    ray.z / paces.y,
    -paces.x / paces.y,
  );
}

// The steps at which the ray is over the image.
fn spanOf(walk: Walk) -> vec2i {
  let middle = walk.lengths / 2;
  if (abs(walk.slope) <= 1e-6) {
    return vec2i(0, select(walk.lengths.x, 0, abs(walk.offset) > f32(middle.y + 2)));
  }
  let edges = clamp((vec2f(f32(-middle.y - 1), f32(walk.lengths.y - middle.y)) - walk.offset) / walk.slope, vec2f(-1e8), vec2f(1e8));
  return vec2i(max(i32(floor(min(edges.x, edges.y))) + middle.x, 0), min(i32(ceil(max(edges.x, edges.y))) + middle.x + 1, walk.lengths.x));
}
