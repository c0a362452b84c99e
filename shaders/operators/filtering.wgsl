// Convolution through the FFT, by the plan of problem/filtering.ts. `field` is the continued array, with its real axis last.
// The passes work in place: forwards they leave the bands in bit-reversed order, which is how the inverse takes them.

struct Plan { sides: vec4u, lengths: vec4u, strides: vec4u, turns: vec4u, tables: vec4u, bands: u32, isAdjoint: u32, stride: u32, half: u32, longest: u32 }
@group(0) @binding(12) var<storage, read_write> field: array<vec2f>;
@group(0) @binding(13) var<uniform> plan: Plan;

fn placeOf(i: u32) -> vec3u {
  return vec3u(i / (plan.sides.y * plan.sides.z), (i / plan.sides.z) % plan.sides.y, i % plan.sides.z);
}

fn times(a: vec2f, b: vec2f) -> vec2f {
  return vec2f(a.x * b.x - a.y * b.y, a.x * b.y + a.y * b.x);
}
