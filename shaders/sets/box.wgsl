// p = min(max(z, lower), upper). WGSL promises no infinities, so an open bound is the largest f32.

struct Box { lowerStride: u32, upperStride: u32, upperStart: u32 }
@group(0) @binding(11) var<storage, read> bounds: array<f32>;
@group(0) @binding(12) var<uniform> box: Box;

fn nearest(i: u32, z: f32) -> f32 {
  return min(max(z, bounds[i * box.lowerStride]), bounds[box.upperStart + i * box.upperStride]);
}
