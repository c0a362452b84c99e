// The whole entry-wise half of a block step, fused into the product: z = A·point + A u + γ ŷ is projected where it is
// made, and ŷ − y⁺ is left in `work` for Aᵀ, in the order that the product asks for. Every invocation ends with `finish`.

struct Fused { firstGroup: u32 }
@group(0) @binding(4) var<uniform> stepSize: vec2f;
@group(0) @binding(5) var<uniform> fused: Fused;
@group(0) @binding(20) var<storage, read_write> work: array<f32>;
@group(0) @binding(21) var<storage, read> base: array<f32>;

var<private> restart: f32;

fn rootStep(i: u32) -> f32 {
  return stepSize.x;
}

fn store(i: u32, value: f32) {
  // Without row weights γ is far inside f32's range, and the sum is as good in any order.
  let gamma = stepSize.x * stepSize.x;
  let ahead = extrapolated(i);
  let z = base[i] + value + gamma * ahead;
  let p = nearest(i, z);
  let dual = (z - p) / gamma;
  projected[i] = p;
  next[i] = dual;
  work[fallPlaceOf(i)] = ahead - dual;
  restart += gamma * (ahead - dual) * (dual - y[i]);
}

fn finish(group: u32, local: u32) {
  let total = reduce(local, vec4f(restart));
  if (local == 0u) {
    recordRestart(fused.firstGroup + group, total.x);
  }
}
