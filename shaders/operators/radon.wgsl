// Joseph's model, as in cpu/operators/radon.ts. Both products gather, and take their weights from one function.

struct Geometry { height: i32, width: i32, detectors: i32, angles: i32 }
@group(0) @binding(10) var<storage, read> input: array<f32>;
// cos θ, sin θ and 1 / max(|cos θ|, |sin θ|)
@group(0) @binding(11) var<storage, read> directions: array<vec4f>;
@group(0) @binding(12) var<uniform> geometry: Geometry;

// Measured from the central detector.
fn landing(row: i32, col: i32, direction: vec4f) -> f32 {
  return f32(col - geometry.width / 2) * direction.x + f32(geometry.height / 2 - row) * direction.y;
}

fn weight(offset: f32, direction: vec4f) -> f32 {
  return max(0.0, 1.0 - abs(offset) * direction.z) * direction.z;
}

fn contribution(pixel: vec2i, ray: f32, direction: vec4f) -> f32 {
  if (any(pixel < vec2i()) || any(pixel >= vec2i(geometry.height, geometry.width))) {
    return 0.0;
  }
  return input[pixel.x * geometry.width + pixel.y] * weight(landing(pixel.x, pixel.y, direction) - ray, direction);
}

fn forward(i: u32) {
  // Neighbouring invocations take parallel rays, which cross neighbouring pixels.
  let angle = i32(i) / geometry.detectors;
  let detector = i32(i) - angle * geometry.detectors;
  let direction = directions[angle];
  let ray = f32(detector - geometry.detectors / 2);
  let steep = abs(direction.x) >= abs(direction.y);
  let across = select(vec2i(1, 0), vec2i(0, 1), steep);
  let pace = select(-direction.y, direction.x, steep);
  var sum = 0.0;
  for (var k = 0; k < select(geometry.width, geometry.height, steep); k++) {
    let edge = k * across.yx;
    let pixel = edge + across * i32(floor((ray - landing(edge.x, edge.y, direction)) / pace));
    sum += contribution(pixel, ray, direction) + contribution(pixel + across, ray, direction);
  }
  store(u32(detector * geometry.angles + angle), sum);
}

fn adjoint(i: u32) {
  let row = i32(i) / geometry.width;
  let col = i32(i) - row * geometry.width;
  var sum = 0.0;
  for (var angle = 0; angle < geometry.angles; angle++) {
    let direction = directions[angle];
    let t = landing(row, col, direction);
    let ray = floor(t);
    let detector = i32(ray) + geometry.detectors / 2;
    if (detector >= 0 && detector < geometry.detectors) {
      sum += input[detector * geometry.angles + angle] * weight(t - ray, direction);
    }
    if (detector >= -1 && detector + 1 < geometry.detectors) {
      sum += input[(detector + 1) * geometry.angles + angle] * weight(t - (ray + 1.0), direction);
    }
  }
  store(i, sum);
}
