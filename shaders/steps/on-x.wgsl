// The block step for a set on x itself: with A = I and γ = 1, both products fuse into the projection.

@group(0) @binding(20) var<storage, read_write> displacement: array<f32>;
@group(0) @binding(21) var<storage, read> base: array<f32>;

fn rootStep(i: u32) -> f32 {
  return 1.0;
}

fn shifted(i: u32) -> f32 {
  return base[i] + (displacement[i] + extrapolated(i));
}

fn commit(i: u32, z: f32, nearby: f32) -> f32 {
  if (blockStep.probe == 1u) {
    projected[i] = nearby;
    return 0.0;
  }
  let p = softened(i, z, nearby);
  projected[i] = p;
  let dual = z - p;
  let fall = extrapolated(i) - dual;
  next[i] = dual;
  // x is now p. Under a dual larger than that, taking it from p keeps the dual's rounding out of it.
  displacement[i] = select(displacement[i] + fall, p - base[i], abs(dual) > abs(p) + abs(base[i]));
  return fall * (dual - y[i]);
}
