// The `group` cost shortens by γ·weight.

fn kept(pixel: u32, size: f32) -> f32 {
  let reach = stepLength() * weightAt(pixel);
  return select(0.0, 1.0 - reach / max(size, 1e-37), size > reach);
}
