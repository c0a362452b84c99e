// An invocation takes four slices at one pixel, and gathers from the rays that pass within a voxel of any of them.

fn gatherSlices(i: u32) {
  let area = geometry.height * geometry.width;
  let pixel = i32(i) % area;
  let slices = 4 * (i32(i) / area) + FOUR;
  let place = vec2f(f32(pixel % geometry.width - geometry.width / 2), f32(geometry.height / 2 - pixel / geometry.width));
  let heights = vec4f(slices) - cone.centerSlice;
  let ends = vec2f(heights.x - 1.0, heights.w + 1.0) / cone.rise;
  var sums = vec4f();
  for (var view = 0; view < select(0, geometry.views, isSeen(place)); view++) {
    let direction = directions[view];
    let step = stepAt(direction, place);
    let density = 1.0 / step;
    let shadow = (dot(place, direction.xy) + vec2f(-geometry.widest, geometry.widest)) * density + geometry.rest;
    let last = min(i32(floor(shadow.y)) + geometry.center, geometry.detectors - 1);
    let top = max(i32(ceil(ends.x * density + cone.centerRow)), 0);
    let bottom = min(i32(floor(ends.y * density + cone.centerRow)), cone.rows - 1);
    // Two detectors at a time share the weights of their rows.
    for (var detector = max(i32(ceil(shadow.x)) + geometry.center, 0); detector <= last; detector += 2) {
      let next = min(detector + 1, last) - detector;
      let shares = vec2f(shareOf(direction, detector, place), f32(next) * shareOf(direction, detector + 1, place));
      var at = ((geometry.first + view) * cone.rows + top) * geometry.detectors + detector;
      for (var row = top; row <= bottom; row++) {
        sums += saturate(1.0 - abs((f32(row) - cone.centerRow) * (step * cone.rise) - heights)) * dot(shares, vec2f(input[at], input[at + next]));
        at += geometry.detectors;
      }
    }
  }
  for (var k = 0; k < min(4, cone.slices - slices.x); k++) {
    store(u32(slices[k] * area + pixel), sums[k]);
  }
}

fn shareOf(direction: vec4f, detector: i32, place: vec2f) -> f32 {
  let ray = rayOf(direction, detector);
  let pace = 1.0 / max(abs(ray.x), abs(ray.y));
  return saturate(1.0 - abs(dot(place, ray.xy) - ray.z) * pace) * pace;
}
