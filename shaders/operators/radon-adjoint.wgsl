// Each pixel gathers from the rays that pass within a pixel of it.

// Makes a view-major copy of a sinogram with many views, so that neighbouring pixels read neighbouring detectors.
fn byView(i: u32) {
  let line = i32(i) / geometry.detectors;
  let slice = line / geometry.angles;
  store(i, input[(slice * geometry.detectors + i32(i) % geometry.detectors) * geometry.angles + line % geometry.angles]);
}

fn reading(line: i32, detector: i32) -> f32 {
  return input[line + clamp(detector, 0, geometry.detectors - 1) * geometry.detectorStride];
}

fn adjoint(i: u32) {
  let row = i32(i) / geometry.width;
  let place = vec2f(f32(i32(i) % geometry.width - geometry.width / 2), f32(geometry.height / 2 - row % geometry.height));
  let sinogram = (row / geometry.height) * geometry.detectors * geometry.angles;
  var sum = 0.0;
  for (var view = 0; view < geometry.views; view++) {
    let direction = directions[view];
    let line = sinogram + (geometry.first + view) * geometry.viewStride;
    // The detectors to a pixel here, and those that the pixel's shadow can reach.
    let density = 1.0 / (geometry.spacing * (1.0 + geometry.divergence * dot(place, vec2f(-direction.y, direction.x))));
    let shadow = (dot(place, direction.xy) + vec2f(-geometry.widest, geometry.widest)) * density + geometry.rest;
    let first = max(i32(ceil(shadow.x)) + geometry.center, 0);
    let last = min(i32(floor(shadow.y)) + geometry.center, geometry.detectors - 1);
    var values = vec3f(0.0, reading(line, first - 1), reading(line, first));
    for (var detector = first; detector <= last; detector++) {
      values = vec3f(values.yz, reading(line, detector + 1));
      let ray = rayOf(direction, detector);
      let pace = 1.0 / max(abs(ray.x), abs(ray.y));
      let share = max(1.0 - abs(dot(place, ray.xy) - ray.z) * pace, 0.0) * length(ray.xy) * pace;
      sum += share * (values.y + direction.z * (values.x + values.z - 2.0 * values.y));
    }
  }
  store(i, sum);
}
