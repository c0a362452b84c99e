// Σ slope·z: each entry moves down its slope by γ times it.

fn nearest(i: u32, z: f32) -> f32 {
  return z - rootStep(i) * (rootStep(i) * costScale.value * parameterAt(i));
}

fn valueAt(i: u32, offset: f32) -> f32 {
  return costScale.value * parameterAt(i) * offset;
}
