// Opens a sweep: adds up the last sweep's restart test and sets β, so the host never has to look.

struct Plan { accelerate: u32, count: u32, isFolded: u32 }
// β, and the sweeps since the last restart (−1 after a plain sweep, or before the first).
@group(0) @binding(0) var<storage, read_write> momentum: vec2f;
@group(0) @binding(1) var<storage, read_write> shares: array<f32>;
@group(0) @binding(2) var<uniform> plan: Plan;
@group(0) @binding(3) var<storage, read> folded: array<f32>;

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(local_invocation_index) local: u32) {
  var sum = 0.0;
  for (var k = local; k < plan.count; k += WORKGROUP) {
    if (plan.isFolded == 1u) {
      sum += folded[k];
    } else if (k > 0u) {
      sum += shares[k];
    }
  }
  let restart = reduce(local, vec4f(sum)).x;
  if (local == 0u) {
    let streak = select(momentum.y + 1.0, 0.0, restart > 0.0);
    momentum = select(vec2f(0.0, -1.0), vec2f(streak / (streak + 3.0), streak), plan.accelerate == 1u);
    shares[0] = 0.0;
  }
}
