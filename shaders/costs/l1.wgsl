// Σ weight·|z − center|: each entry moves towards its centre by up to γ·weight.

fn nearest(i: u32, z: f32) -> f32 {
  let reach = rootStep(i) * (rootStep(i) * weightAt(i));
  let offset = z - centerAt(i);
  return select(z - sign(offset) * reach, centerAt(i), abs(offset) <= reach);
}

fn valueAt(i: u32, offset: f32) -> f32 {
  return weightAt(i) * abs(offset);
}
