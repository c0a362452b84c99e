// Sets u and ŷ aside.
// As the first step of a sweep it also does the work of sweep/extrapolate.wgsl, from the `current` u.

struct Saving { opens: u32 }
@group(0) @binding(20) var<storage, read> displacement: array<f32>;
@group(0) @binding(21) var<storage, read_write> before: array<f32>;
@group(0) @binding(22) var<storage, read_write> ahead: array<f32>;
@group(0) @binding(24) var<storage, read> current: array<f32>;
@group(0) @binding(25) var<uniform> saving: Saving;

fn moved(i: u32) -> f32 {
  if (saving.opens == 1u) {
    return current[i] + momentum.beta * (current[i] - displacement[i]);
  }
  return displacement[i];
}

fn dualAt(i: u32) -> f32 {
  return extrapolated(i);
}

fn visit(pixel: u32) {
  before[pixel] = moved(pixel);
  for (var i = pixel * AXES; i < (pixel + 1u) * AXES; i++) {
    ahead[i] = extrapolated(i);
  }
}
