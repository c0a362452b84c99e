// As l1.wgsl, with the parameter for the weight below the centre.

fn weightFor(i: u32, offset: f32) -> f32 {
  return select(weightAt(i), costScale.value * parameterAt(i), offset < 0.0);
}

fn nearest(i: u32, z: f32) -> f32 {
  let offset = z - centerAt(i);
  let reach = rootStep(i) * (rootStep(i) * weightFor(i, offset));
  return select(z - sign(offset) * reach, centerAt(i), abs(offset) <= reach);
}

fn valueAt(i: u32, offset: f32) -> f32 {
  return weightFor(i, offset) * abs(offset);
}
