// y is a subgradient at p, so ⟨y, p − center⟩ is the cost there, or twice that for squares.

@group(0) @binding(0) var<storage, read> y: array<f32>;
@group(0) @binding(1) var<storage, read> projected: array<f32>;

fn term(i: u32) -> vec3f {
  return vec3f(y[i] * (projected[i] - centerAt(i)), 0.0, 0.0);
}
