// Writes the last step's projection, which only a check needs.

@group(0) @binding(6) var<storage, read_write> projected: array<f32>;

fn visit(pixel: u32) {
  let offsets = offsetsAt(pixel, placesOf(pixel));
  let share = kept(pixel, length(offsets));
  for (var axis = 0u; axis < AXES; axis++) {
    projected[pixel * AXES + axis] = centerAt(pixel * AXES + axis) + share * offsets[axis];
  }
}
