// With two vectors a and b: ‖a‖², ‖a − b‖² and ⟨a, b⟩.

@group(0) @binding(0) var<storage, read> a: array<f32>;
@group(0) @binding(1) var<storage, read> b: array<f32>;

fn term(i: u32) -> vec3f {
  let pair = vec2f(a[i], b[i]);
  return vec3f(pair.x * pair.x, (pair.x - pair.y) * (pair.x - pair.y), pair.x * pair.y);
}
