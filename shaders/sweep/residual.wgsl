// With r = A x − p and row weights w: Σ r²/w, Σ y r and Σ w y².

// `baseShare` is 0 when the product already includes A·point. A soft set's last sum is Σ y², which gives its cost.
struct Terms { weightStride: u32, baseShare: f32, isSoft: u32 }
@group(0) @binding(0) var<storage, read> product: array<f32>;
@group(0) @binding(1) var<storage, read> base: array<f32>;
@group(0) @binding(2) var<storage, read> projected: array<f32>;
@group(0) @binding(3) var<storage, read> y: array<f32>;
@group(0) @binding(4) var<storage, read> rootWeights: array<f32>;
@group(0) @binding(5) var<uniform> terms: Terms;

fn term(i: u32) -> vec3f {
  let root = rootWeights[i * terms.weightStride];
  let shift = (terms.baseShare * base[i] + product[i] - projected[i]) / root;
  let dual = root * y[i];
  return vec3f(shift * shift, shift * dual, select(dual * dual, y[i] * y[i], terms.isSoft == 1u));
}
