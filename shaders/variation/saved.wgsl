// Reads what save.wgsl set aside.

@group(0) @binding(21) var<storage, read> before: array<f32>;
@group(0) @binding(22) var<storage, read> ahead: array<f32>;

fn moved(i: u32) -> f32 {
  return before[i];
}

fn dualAt(i: u32) -> f32 {
  return ahead[i];
}
