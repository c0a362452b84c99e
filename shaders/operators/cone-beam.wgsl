// A fan's geometry with heights, as in cpu/operators/cone-beam.ts. Frames and rays are [views, rows, detectors].

// `rise` is the slices to a pixel's width.
struct Cone { slices: i32, rows: i32, centerRow: f32, centerSlice: f32, rise: f32, squaredRadius: f32 }
@group(0) @binding(12) var<uniform> cone: Cone;

const FOUR = vec4i(0, 1, 2, 3);

fn isSeen(place: vec2f) -> bool {
  return dot(place, place) <= cone.squaredRadius;
}

// How many pixels neighbouring rays are apart, at this place in the plane.
fn stepAt(direction: vec4f, place: vec2f) -> f32 {
  return geometry.spacing * (1.0 + geometry.divergence * dot(place, vec2f(-direction.y, direction.x)));
}

// Entry i of this dispatch's views, and its two neighbours in the row.
struct Neighbours { at: vec3i, values: vec3f, lengths: vec3f, side: f32 }

fn neighboursOf(i: u32) -> Neighbours {
  let line = i32(i) / geometry.detectors;
  let detectors = clamp(i32(i) % geometry.detectors + vec3i(-1, 0, 1), vec3i(), vec3i(geometry.detectors - 1));
  let at = (geometry.first * cone.rows + line) * geometry.detectors + detectors;
  let across = (vec3f(detectors - geometry.center) - geometry.rest) * geometry.spacing * geometry.divergence;
  let down = (f32(line % cone.rows) - cone.centerRow) * geometry.spacing * geometry.divergence;
  let lengths = sqrt(1.0 + across * across + down * down);
  return Neighbours(at, vec3f(input[at.x], input[at.y], input[at.z]), lengths, directions[line / cone.rows].z);
}

fn widened(values: vec3f, side: f32) -> f32 {
  return values.y + side * (values.x + values.z - 2.0 * values.y);
}

fn readRay(i: u32) {
  let near = neighboursOf(i);
  store(u32(near.at.y), widened(near.lengths * near.values, near.side));
}

fn writeRay(i: u32) {
  let near = neighboursOf(i);
  store(u32(near.at.y), near.lengths.y * widened(near.values, near.side));
}
