// For each matrix of a batch: out = gain · A B + keep · C. Strides say how each is read, so any may be transposed.
// A long sum is cut into slices, whose results follow each other. For plain.wgsl or tiled.wgsl.

struct Product { aStrides: vec4u, bStrides: vec4u, gain: f32, keep: f32 }
@group(0) @binding(0) var<storage, read> a: array<f32>;
@group(0) @binding(1) var<storage, read> b: array<f32>;
@group(0) @binding(2) var<storage, read> c: array<f32>;
@group(0) @binding(3) var<storage, read_write> out: array<f32>;
@group(0) @binding(4) var<uniform> product: Product;

fn left(block: u32, row: u32, k: u32) -> f32 {
  return a[dot(vec3u(block, row, k), product.aStrides.xyz)];
}

fn right(block: u32, k: u32, col: u32) -> f32 {
  return b[dot(vec3u(block, k, col), product.bStrides.xyz)];
}

fn valueOf(slice: u32, entry: u32, sum: f32) -> f32 {
  return product.gain * sum + select(0.0, product.keep, slice == 0u) * c[entry];
}

fn put(slice: u32, entry: u32, value: f32) {
  out[slice * grid.blocks * grid.rows * grid.cols + entry] = value;
}
