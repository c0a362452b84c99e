// Divides each matrix by its Frobenius norm, which is the root of its Gram matrix's trace.

struct Sizes { order: u32, entries: u32 }
@group(0) @binding(0) var<storage, read> gram: array<f32>;
@group(0) @binding(1) var<storage, read> source: array<f32>;
@group(0) @binding(2) var<storage, read_write> out: array<f32>;
@group(0) @binding(3) var<uniform> sizes: Sizes;

fn visit(i: u32) {
  let start = (i / sizes.entries) * sizes.order * sizes.order;
  var trace = 1e-36;
  for (var k = 0u; k < sizes.order; k++) {
    trace += gram[start + k * (sizes.order + 1u)];
  }
  out[i] = source[i] * inverseSqrt(trace);
}
