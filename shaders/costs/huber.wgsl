// A square up to the parameter, and a line beyond it: each entry moves as under squares, but by at most γ·weight·delta.

fn nearest(i: u32, z: f32) -> f32 {
  let stiffness = rootStep(i) * (rootStep(i) * weightAt(i));
  let offset = z - centerAt(i);
  let shrunk = offset / (1.0 + stiffness);
  return select(z - sign(offset) * stiffness * parameterAt(i), centerAt(i) + shrunk, abs(shrunk) <= parameterAt(i));
}

fn valueAt(i: u32, offset: f32) -> f32 {
  let inside = min(abs(offset), parameterAt(i));
  return weightAt(i) * inside * (abs(offset) - 0.5 * inside);
}
