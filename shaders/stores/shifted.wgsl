// Where A u goes in a sweep: z = A·point + A u + γ ŷ, fused into the product.

@group(0) @binding(6) var<storage, read_write> work: array<f32>;
@group(0) @binding(7) var<storage, read> base: array<f32>;

fn store(i: u32, value: f32) {
  let root = rootStep(i);
  work[i] = base[i] + (value + root * (root * extrapolated(i)));
}
