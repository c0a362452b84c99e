// The entry-wise forms of solver/holder.ts. The host declares FORM.

// `starts` are those of out, a and b. `ratios` holds the sums above and below p, and then those of q.
struct Plan { factors: vec4f, starts: vec4u, ratios: vec4u, isInPlace: u32 }
@group(0) @binding(0) var<storage, read_write> output: array<u32>;
@group(0) @binding(1) var<storage, read> first: array<u32>;
@group(0) @binding(2) var<storage, read> second: array<f32>;
@group(0) @binding(3) var<storage, read> sums: array<f32>;
@group(0) @binding(4) var<uniform> plan: Plan;

const INFINITE = 0x7f800000u;

fn ratio(which: vec2u) -> f32 {
  return select(0.0, sums[which.x] / sums[which.y], sums[which.y] > 0.0);
}

// WGSL promises no NaN or infinities, so they are told by their bits before they are ever an f32.
// An infinity becomes the largest f32.
fn patched(bits: u32) -> f32 {
  let size = bits & 0x7fffffffu;
  if (size > INFINITE) {
    return plan.factors.x;
  }
  if (plan.factors.y == 0.0) {
    return plan.factors.z;
  }
  let largest = 3.0e38 / max(abs(plan.factors.y), 1.0);
  let finite = bitcast<f32>((bits - size) | min(size, bitcast<u32>(largest)));
  return plan.factors.y * finite + plan.factors.z;
}

fn visit(i: u32) {
  let at = plan.starts + i;
  var bits: u32;
  if (plan.isInPlace == 1u) {
    bits = output[at.x];
  } else {
    bits = first[at.y];
  }
  if (FORM == 4u) {
    output[at.x] = bitcast<u32>(patched(bits));
    return;
  }
  let a = bitcast<f32>(bits);
  let p = plan.factors.x * ratio(plan.ratios.xy);
  let q = plan.factors.y * ratio(plan.ratios.zw);
  var value = 0.0;
  if (FORM <= 1u && p != 0.0) {
    value = p * bitcast<f32>(output[at.x]);
  }
  switch (FORM) {
    case 0u: {
      value += q * a;
      if (plan.factors.z != 0.0) {
        value += plan.factors.z * second[at.z];
      }
    }
    case 1u: { value += q * a * second[at.z]; }
    case 2u: { value = q * a / second[at.z]; }
    default: { value = q / (abs(a) + plan.factors.z); }
  }
  output[at.x] = bitcast<u32>(value);
}
