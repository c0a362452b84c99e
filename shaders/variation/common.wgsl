// A block step behind a gradient, for a set or cost that shortens each pixel's slopes: p = center + kept · (z − center).
// z is never stored. It is worked out again from x and ŷ, which save.wgsl sets aside, since commit.wgsl overwrites their sources.
// The host supplies moved(i), dualAt(i), centerAt(i) and kept(pixel, length).

struct Axes { strides: vec4u, lengths: vec4u }
@group(0) @binding(17) var<uniform> axes: Axes;
@group(0) @binding(18) var<uniform> stepSize: vec2f;
@group(0) @binding(19) var<storage, read> origin: array<f32>;

fn placesOf(pixel: u32) -> vec4u {
  return (vec4u(pixel) / axes.strides) % axes.lengths;
}

// z − center, for each of the AXES.
fn offsetsAt(pixel: u32, places: vec4u) -> vec4f {
  var offsets = vec4f();
  for (var axis = 0u; axis < AXES; axis++) {
    let beyond = pixel + select(0u, axes.strides[axis], places[axis] + 1u < axes.lengths[axis]);
    let i = pixel * AXES + axis;
    let shift = (moved(beyond) - moved(pixel)) + stepSize.x * (stepSize.x * dualAt(i));
    offsets[axis] = ((origin[beyond] - origin[pixel]) + shift) - centerAt(i);
  }
  return offsets;
}
