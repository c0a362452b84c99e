// Convolution through the FFT, by the plan of problem/filtering.ts. The array of fft/leg.wgsl is the continued one, with
// its real axis last. `starts` says where each axis's links begin.

struct Plan { sides: vec4u, lengths: vec4u, strides: vec4u, turns: vec4u, starts: vec4u, bands: u32, isAdjoint: u32, gainsAt: u32 }
@group(0) @binding(13) var<uniform> plan: Plan;

fn placeOf(i: u32) -> vec3u {
  return vec3u(i / (plan.sides.y * plan.sides.z), (i / plan.sides.z) % plan.sides.y, i % plan.sides.z);
}
