// Sums an axis of `length` in `pieces` runs of `run` entries; the adjoint of the whole sum copies.

struct Walk { length: u32, inner: u32, pieces: u32, run: u32 }
@group(0) @binding(10) var<storage, read> input: array<f32>;
@group(0) @binding(11) var<uniform> walk: Walk;

fn forward(i: u32) {
  let piece = i / walk.inner;
  let first = (piece % walk.pieces) * walk.run;
  let start = (piece / walk.pieces) * walk.length * walk.inner + i % walk.inner;
  var sum = 0.0;
  for (var k = first; k < min(first + walk.run, walk.length); k++) {
    sum += input[start + k * walk.inner];
  }
  store(i, sum);
}

fn adjoint(i: u32) {
  store(i, input[(i / (walk.length * walk.inner)) * walk.inner + i % walk.inner]);
}
