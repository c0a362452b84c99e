// An invocation walks the rays of four rows at one detector. Its neighbours have the next detectors, and read the next voxels.

fn voxelsAt(at: vec4i) -> vec4f {
  return vec4f(input[at.x], input[at.y], input[at.z], input[at.w]);
}

// A column of voxels at four heights.
fn columnAt(pixel: i32, heights: vec4f) -> vec4f {
  // The two slices that are read stay inside, and a ray past them finds their weights at 0.
  let below = clamp(floor(heights), vec4f(), vec4f(f32(max(cone.slices - 2, 0))));
  let area = geometry.height * geometry.width;
  let at = pixel + vec4i(below) * area;
  let sum = saturate(1.0 - abs(heights - below)) * voxelsAt(at);
  if (cone.slices == 1) {
    return sum;
  }
  return sum + saturate(1.0 - abs(heights - below - 1.0)) * voxelsAt(at + area);
}

fn traceRows(i: u32) {
  let bundles = (cone.rows + 3) / 4;
  let detector = i32(i) % geometry.detectors;
  let view = i32(i) / geometry.detectors / bundles;
  let rows = 4 * ((i32(i) / geometry.detectors) % bundles) + FOUR;
  let direction = directions[view];
  let ray = rayOf(direction, detector);
  let walk = walkOf(ray);
  let middle = walk.lengths / 2;
  let span = spanOf(walk);
  // How the step between rows changes along the walk, and across it.
  let turns = geometry.spacing * geometry.divergence * select(-direction.yx, -direction.xy, abs(ray.x) >= abs(ray.y));
  let rises = (vec4f(rows) - cone.centerRow) * cone.rise;
  var sums = vec4f();
  for (var k = span.x; k < span.y; k++) {
    let across = walk.offset + walk.slope * f32(k - middle.x);
    let below = clamp(floor(across), f32(-middle.y), f32(max(walk.lengths.y - 2, 0) - middle.y));
    let pixel = k * walk.strides.x + (i32(below) + middle.y) * walk.strides.y;
    let place = vec2f(f32(k - middle.x), below);
    let step = geometry.spacing + dot(turns, place);
    if (isSeen(place)) {
      sums += saturate(1.0 - abs(across - below)) * columnAt(pixel, cone.centerSlice + rises * step);
    }
    if (walk.lengths.y > 1 && isSeen(place + vec2f(0.0, 1.0))) {
      sums += saturate(1.0 - abs(across - below - 1.0)) * columnAt(pixel + walk.strides.y, cone.centerSlice + rises * (step + turns.y));
    }
  }
  for (var k = 0; k < min(4, cone.rows - rows.x); k++) {
    store(u32(((geometry.first + view) * cone.rows + rows[k]) * geometry.detectors + detector), sums[k] / max(abs(ray.x), abs(ray.y)));
  }
}
