// Writes each pixel's new duals and x, under drivers/sum.wgsl. Aᵀ needs the duals of the pixels before it, which are worked out again.

@group(0) @binding(20) var<storage, read_write> displacement: array<f32>;

fn dualsAt(pixel: u32, places: vec4u) -> vec4f {
  let offsets = offsetsAt(pixel, places);
  return ((offsets - kept(pixel, length(offsets)) * offsets) / stepSize.x) / stepSize.x;
}

fn term(pixel: u32) -> vec3f {
  let places = placesOf(pixel);
  let duals = dualsAt(pixel, places);
  var change = 0.0;
  var restart = 0.0;
  for (var axis = 0u; axis < AXES; axis++) {
    let i = pixel * AXES + axis;
    let fall = ahead[i] - duals[axis];
    next[i] = duals[axis];
    restart += (stepSize.x * fall) * (stepSize.x * (duals[axis] - y[i]));
    if (places[axis] > 0u) {
      let earlier = pixel - axes.strides[axis];
      change += ahead[earlier * AXES + axis] - dualsAt(earlier, places - vec4u(vec4u(0u, 1u, 2u, 3u) == vec4u(axis)))[axis];
    }
    change -= select(0.0, fall, places[axis] + 1u < axes.lengths[axis]);
  }
  displacement[pixel] = before[pixel] + change;
  return vec3f(restart);
}

fn record(group: u32, total: vec3f) {
  recordRestart(group, total.x);
}
