// ½ Σ weight·(z − center)²: each entry's offset is divided by 1 + γ·weight.

fn nearest(i: u32, z: f32) -> f32 {
  let stiffness = rootStep(i) * (rootStep(i) * weightAt(i));
  return centerAt(i) + (z - centerAt(i)) / (1.0 + stiffness);
}

fn valueAt(i: u32, offset: f32) -> f32 {
  return 0.5 * weightAt(i) * offset * offset;
}
