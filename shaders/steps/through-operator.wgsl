// The block step around a projection: z = A x + γ ŷ comes in, and ŷ − y⁺ goes out in its place for Aᵀ.

@group(0) @binding(20) var<storage, read_write> work: array<f32>;

fn shifted(i: u32) -> f32 {
  return work[i];
}

fn commit(i: u32, z: f32, nearby: f32) -> f32 {
  if (blockStep.probe == 1u) {
    projected[i] = nearby;
    return 0.0;
  }
  let p = softened(i, z, nearby);
  projected[i] = p;
  let root = rootStep(i);
  let dual = ((z - p) / root) / root;
  let fall = extrapolated(i) - dual;
  next[i] = dual;
  work[i] = fall;
  return (root * fall) * (root * (dual - y[i]));
}
