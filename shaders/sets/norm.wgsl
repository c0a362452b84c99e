// Balls and cones. Each norm supplies a search over the magnitudes |z − center|, then
//
//   shrunk(search, magnitude) -> f32   the projected magnitude
//   multiplier(search) -> f32          μ, by which a cone's last entry grows; 0 inside the set
//
// `slope` is 1 for a cone and 0 for a ball.

struct Norm { radius: f32, slope: f32, centerStride: u32, p: f32, q: f32, power: f32 }
@group(0) @binding(11) var<storage, read> center: array<f32>;
@group(0) @binding(12) var<uniform> norm: Norm;

fn centerAt(i: u32) -> f32 {
  return center[i * norm.centerStride];
}

fn radiusOf(start: u32) -> f32 {
  if (norm.slope == 0.0) {
    return norm.radius;
  }
  return shifted(start + blocks.items) - centerAt(start + blocks.items);
}

fn magnitudeAt(i: u32) -> f32 {
  return abs(shifted(i) - centerAt(i));
}

fn finish(search: Search, start: u32, item: u32) -> f32 {
  let i = start + item;
  let z = shifted(i);
  let mu = multiplier(search);
  var p = z;
  if (mu > 0.0) {
    let offset = z - centerAt(i);
    if (item < blocks.items) {
      p = centerAt(i) + sign(offset) * shrunk(search, abs(offset));
    } else {
      p = centerAt(i) + (offset + mu);
    }
  }
  return commit(i, z, p);
}
