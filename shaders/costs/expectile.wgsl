// As squares.wgsl, with the parameter for the weight below the centre.

fn weightFor(i: u32, offset: f32) -> f32 {
  return select(weightAt(i), costScale.value * parameterAt(i), offset < 0.0);
}

fn nearest(i: u32, z: f32) -> f32 {
  let offset = z - centerAt(i);
  let stiffness = rootStep(i) * (rootStep(i) * weightFor(i, offset));
  return select(centerAt(i) + offset / (1.0 + stiffness), z, stiffness == 0.0);
}

fn valueAt(i: u32, offset: f32) -> f32 {
  return 0.5 * weightFor(i, offset) * offset * offset;
}
