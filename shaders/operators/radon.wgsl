// Joseph's model, as in cpu/operators/radon.ts. Both products gather. The adjoint reads an angle-major copy of the
// sinogram, so that neighbouring pixels read neighbouring detectors.

// `center` is split into a whole detector and the rest, which keeps f32 exact near the axis.
struct Geometry { height: i32, width: i32, detectors: i32, angles: i32, center: i32, rest: f32, first: i32, end: i32 }
@group(0) @binding(10) var<storage, read> input: array<f32>;
// cos θ, sin θ and 1 / max(|cos θ|, |sin θ|)
@group(0) @binding(11) var<storage, read> directions: array<vec4f>;
@group(0) @binding(12) var<uniform> geometry: Geometry;

// A ray crosses each row (or column, if it is nearer the horizontal) between two pixels.
fn forward(i: u32) {
  // Neighbouring invocations take parallel rays, which cross neighbouring pixels.
  let angle = i32(i) / geometry.detectors;
  let detector = i32(i) - angle * geometry.detectors;
  let direction = directions[angle];
  let steep = abs(direction.x) >= abs(direction.y);
  // Of the axis that is walked, and of the one across it.
  let lengths = select(vec2i(geometry.width, geometry.height), vec2i(geometry.height, geometry.width), steep);
  let strides = select(vec2i(1, geometry.width), vec2i(geometry.width, 1), steep);
  let paces = select(vec2f(direction.x, -direction.y), vec2f(-direction.y, direction.x), steep);
  let middle = lengths / 2;
  let offset = (f32(detector - geometry.center) - geometry.rest) / paces.y;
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
  for (var k = span.x; k < span.y; k++) {
    let across = offset + slope * f32(k - middle.x);
    let below = floor(across);
    let pixel = i32(below) + middle.y;
    if (pixel >= 0 && pixel < lengths.y) {
      sum += input[k * strides.x + pixel * strides.y] * (1.0 - (across - below));
    }
    if (pixel >= -1 && pixel + 1 < lengths.y) {
      sum += input[k * strides.x + (pixel + 1) * strides.y] * (across - below);
    }
  }
  store(u32(detector * geometry.angles + angle), sum * direction.z);
}

fn byAngle(i: u32) {
  let angle = i32(i) / geometry.detectors;
  store(i, input[(i32(i) - angle * geometry.detectors) * geometry.angles + angle]);
}

// The angles from `first` to `end`.
fn adjoint(i: u32) {
  let row = i32(i) / geometry.width;
  let place = vec2f(f32(i32(i) - row * geometry.width - geometry.width / 2), f32(geometry.height / 2 - row));
  var sum = 0.0;
  for (var angle = geometry.first; angle < geometry.end; angle++) {
    let direction = directions[angle];
    let t = dot(place, direction.xy) + geometry.rest;
    let ray = floor(t);
    let weights = max(1.0 - vec2f(t - ray, ray + 1.0 - t) * direction.z, vec2f()) * direction.z;
    let detector = i32(ray) + geometry.center;
    if (detector >= 0 && detector < geometry.detectors) {
      sum += input[angle * geometry.detectors + detector] * weights.x;
    }
    if (detector >= -1 && detector + 1 < geometry.detectors) {
      sum += input[angle * geometry.detectors + detector + 1] * weights.y;
    }
  }
  store(i, sum);
}
