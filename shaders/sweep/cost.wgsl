// The cost at p and at x. The host appends entry-cost.wgsl or norm-cost.wgsl.

@group(0) @binding(0) var<storage, read> y: array<f32>;
@group(0) @binding(1) var<storage, read> projected: array<f32>;
@group(0) @binding(2) var<storage, read> product: array<f32>;
@group(0) @binding(3) var<storage, read> base: array<f32>;

fn offsetAt(i: u32) -> f32 {
  return (base[i] - centerAt(i)) + product[i];
}
