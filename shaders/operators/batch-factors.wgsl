// One matrix on many points, for matrices/tiled.wgsl. The matrix lies in panels of four columns.

@group(0) @binding(10) var<storage, read> input: array<f32>;
@group(0) @binding(11) var<storage, read> panels: array<f32>;

fn left(block: u32, row: u32, k: u32) -> f32 {
  return input[row * grid.terms + k];
}

fn right(block: u32, k: u32, col: u32) -> f32 {
  return panels[(col & ~3u) * grid.terms + 4u * k + (col & 3u)];
}

fn valueOf(slice: u32, entry: u32, sum: f32) -> f32 {
  return sum;
}

fn put(slice: u32, entry: u32, value: f32) {
  store(entry, value);
}
