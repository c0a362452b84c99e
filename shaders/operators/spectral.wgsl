// What the stages of a plan (problem/spectral.ts) share. A line of `padded` complex numbers is a run of the work buffers.

struct Lines { length: u32, padded: u32, repeats: u32, inner: u32, first: u32, axisLength: u32, width: u32, run: u32 }
@group(0) @binding(13) var<uniform> lines: Lines;

fn times(a: vec2f, b: vec2f) -> vec2f {
  return vec2f(a.x * b.x - a.y * b.y, a.x * b.y + a.y * b.x);
}

// Where a line's entry lies in the array, counting a complex number as `width` values.
fn placeOf(line: u32, k: u32) -> u32 {
  let piece = line / lines.inner;
  let along = (piece / lines.repeats) * lines.axisLength + lines.first + (piece % lines.repeats) * lines.length + k;
  return lines.width * (along * lines.inner + line % lines.inner);
}
