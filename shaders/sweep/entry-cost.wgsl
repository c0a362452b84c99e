// For a cost whose file defines `valueAt`. Its `nearest` is not called here.

fn rootStep(i: u32) -> f32 {
  return 1.0;
}

fn term(i: u32) -> vec3f {
  return vec3f(valueAt(i, projected[i] - centerAt(i)), valueAt(i, offsetAt(i)), 0.0);
}
