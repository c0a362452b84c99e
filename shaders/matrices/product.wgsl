// For each matrix of a batch: out = gain · A B + keep · C. Strides say how each is read, so any may be transposed.
// With `symmetric`, mirrored entries take the same sum. A long sum is cut into slices, whose results follow each other.

struct Product {
  aStrides: vec4u, bStrides: vec4u, rows: u32, cols: u32, terms: u32, slice: u32, entries: u32, symmetric: u32, gain: f32, keep: f32,
}
@group(0) @binding(0) var<storage, read> a: array<f32>;
@group(0) @binding(1) var<storage, read> b: array<f32>;
@group(0) @binding(2) var<storage, read> c: array<f32>;
@group(0) @binding(3) var<storage, read_write> out: array<f32>;
@group(0) @binding(4) var<uniform> product: Product;

fn visit(i: u32) {
  let entry = i % product.entries;
  let block = entry / (product.rows * product.cols);
  var at = vec2u((entry / product.cols) % product.rows, entry % product.cols);
  if (product.symmetric == 1u) {
    at = vec2u(min(at.x, at.y), max(at.x, at.y));
  }
  let left = block * product.aStrides.x + at.x * product.aStrides.y;
  let right = block * product.bStrides.x + at.y * product.bStrides.z;
  let first = (i / product.entries) * product.slice;
  var sum = 0.0;
  for (var k = first; k < min(first + product.slice, product.terms); k++) {
    sum += a[left + k * product.aStrides.z] * b[right + k * product.bStrides.y];
  }
  out[i] = product.gain * sum + product.keep * c[entry];
}
