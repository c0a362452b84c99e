// For a 2-ball or cone, y⁺ is a share of (z − center)/γ that only the whole of z decides. The pass gathers the fall at
// the last sweep's share, which is small, and the direction in which another share changes it.

struct Round { centerStride: u32, radius: f32, slope: f32, items: u32 }
@group(0) @binding(11) var<storage, read> center: array<f32>;
@group(0) @binding(12) var<uniform> shape: Round;
// The share, its change in this step, and the fall of a cone's last dual.
@group(0) @binding(13) var<storage, read_write> cut: vec4f;

fn offsetOf(row: u32, z: f32) -> f32 {
  return z - center[row * shape.centerStride];
}

fn weigh(row: u32, z: f32) -> vec2f {
  let direction = (offsetOf(row, z) / plan[row].z) / plan[row].z;
  return select(vec2f(), vec2f(plan[row].y - cut.x * direction, direction), row < shape.items);
}
