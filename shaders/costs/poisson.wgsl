// weight · (m − counts + counts · log(counts / m)), with m = z − center. The new m is the positive root of
// m² − (z − center − γ·weight) m − γ·weight·counts, in the form that does not cancel.

fn nearest(i: u32, z: f32) -> f32 {
  let reach = rootStep(i) * (rootStep(i) * weightAt(i));
  let middle = 0.5 * (z - centerAt(i) - reach);
  let far = abs(middle) + sqrt(middle * middle + reach * parameterAt(i));
  let mean = select(reach * parameterAt(i) / max(far, 1e-30), far, middle > 0.0);
  return select(centerAt(i) + mean, z, reach == 0.0);
}

fn valueAt(i: u32, offset: f32) -> f32 {
  let counts = parameterAt(i);
  return weightAt(i) * (max(offset, 0.0) - counts + counts * log(max(counts, 1e-18) / max(offset, 1e-18)));
}
