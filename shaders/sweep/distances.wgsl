// With two vectors a and b: ‖a‖² and, in the third place, ⟨a, b⟩.

@group(0) @binding(0) var<storage, read> a: array<f32>;
@group(0) @binding(1) var<storage, read> b: array<f32>;

fn term(i: u32) -> vec3f {
  return a[i] * vec3f(a[i], 0.0, b[i]);
}
