// Adds up the partial products of a sliced matrix.

struct Slices { count: u32, pitch: u32 }
@group(0) @binding(10) var<storage, read> input: array<f32>;
@group(0) @binding(11) var<uniform> slices: Slices;

fn visit(i: u32) {
  var sum = 0.0;
  for (var slice = 0u; slice < slices.count; slice++) {
    sum += input[slice * slices.pitch + i];
  }
  store(i, sum);
}
