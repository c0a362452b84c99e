// The terms of ⟨a, b⟩.

@group(0) @binding(0) var<storage, read> a: array<f32>;
@group(0) @binding(1) var<storage, read> b: array<f32>;

fn term(i: u32) -> vec3f {
  return vec3f(a[i] * b[i], 0.0, 0.0);
}
