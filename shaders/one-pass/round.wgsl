// For a 2-ball or cone, y⁺ is a share of (z − center)/γ that only the whole of z decides. The pass gathers the fall at
// the last sweep's share, which is small, and the direction in which another share changes it.

struct Round { centerStride: u32, radius: f32, slope: f32, items: u32, slices: u32 }
@group(0) @binding(11) var<storage, read> center: array<f32>;
@group(0) @binding(12) var<uniform> shape: Round;
// First the share, its change in this step, and the fall of a cone's last dual. Then each slice's ‖z − center‖²/γ.
@group(0) @binding(13) var<storage, read_write> cut: array<vec4f>;

fn offsetOf(row: u32, z: f32) -> f32 {
  return z - center[row * shape.centerStride];
}

fn weigh(row: u32, z: f32) -> vec2f {
  let direction = (offsetOf(row, z) / plan[row].z) / plan[row].z;
  return select(vec2f(), vec2f(plan[row].y - cut[0].x * direction, direction), row < shape.items);
}

fn keepSquares(slice: u32, squares: f32) {
  cut[1u + slice].x = squares;
}
