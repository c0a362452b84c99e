// The partial products of a sliced matrix, for drivers/slices.wgsl.

@group(0) @binding(10) var<storage, read> input: array<f32>;

fn part(slice: u32, i: u32) -> vec4f {
  return vec4f(input[slice * slices.entries + i]);
}

fn total(i: u32, sum: vec4f) {
  store(i, sum.x);
}
