// Moves a matrix between z and the wide form that the host's products use.

struct Sides { rows: u32, cols: u32 }
@group(0) @binding(11) var<storage, read_write> wide: array<f32>;
@group(0) @binding(12) var<uniform> sides: Sides;

fn wideAt(i: u32) -> u32 {
  return select(i, (i % sides.cols) * sides.rows + i / sides.cols, sides.rows > sides.cols);
}

fn load(i: u32) {
  wide[wideAt(i)] = shifted(i);
}

fn nearest(i: u32, z: f32) -> f32 {
  return wide[wideAt(i)];
}
