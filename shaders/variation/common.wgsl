// A block step behind a gradient, for a set or cost that shortens each pixel's slopes: p = center + kept · (z − center).
// z is never stored. It is worked out again from x and ŷ, which save.wgsl sets aside, since commit.wgsl overwrites their sources.
// The host declares the AXES' STRIDES and LENGTHS and HAS_CENTER, and supplies moved(i), dualAt(i), centerAt(i) and kept(pixel, length).

@group(0) @binding(18) var<uniform> stepSize: vec2f;
@group(0) @binding(19) var<storage, read> origin: array<f32>;

// A gradient's γ is near 1, so its root is not needed for range.
fn stepLength() -> f32 {
  return stepSize.x * stepSize.x;
}

fn placesOf(pixel: u32) -> vec4u {
  return (vec4u(pixel) / STRIDES) % LENGTHS;
}

// A compiler may add in any order, and a large origin would then round a small move away. It cannot reorder across a clamp.
fn slope(first: f32, second: f32) -> f32 {
  return clamp(second - first, -3e38, 3e38);
}

// z − center, for each of the AXES.
fn offsetsAt(pixel: u32, places: vec4u) -> vec4f {
  var offsets = vec4f();
  for (var axis = 0u; axis < AXES; axis++) {
    let beyond = pixel + select(0u, STRIDES[axis], places[axis] + 1u < LENGTHS[axis]);
    let i = pixel * AXES + axis;
    offsets[axis] = slope(origin[pixel], origin[beyond]) + slope(moved(pixel), moved(beyond)) + stepLength() * dualAt(i);
    if (HAS_CENTER) {
      offsets[axis] -= centerAt(i);
    }
  }
  return offsets;
}
