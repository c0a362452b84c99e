// A plan of problem/spectral.ts, for fft/leg.wgsl, whose array is [pieces, padded, inner]. `tables` holds the filter from
// `filterAt`, and for each end two pairs an entry: its factor, and the high and low bits of its place.

struct Lines {
  length: u32, padded: u32, repeats: u32, inner: u32, start: u32, axisLength: u32,
  filterAt: u32, beforeAt: u32, afterAt: u32, beforeWidth: u32, afterWidth: u32,
}
@group(0) @binding(13) var<uniform> lines: Lines;

fn alongLine(i: u32) -> u32 {
  return (i / lines.inner) & (lines.padded - 1u);
}

// The array's entry for the end at `at`, on the line of i.
fn placeOf(i: u32, at: u32) -> u32 {
  let place = vec2u(tables[at + 1u]);
  let piece = i / (lines.inner * lines.padded);
  let along = (piece / lines.repeats) * lines.axisLength + lines.start + (piece % lines.repeats) * lines.length;
  return (along + (place.x << 16u) + place.y) * lines.inner + i % lines.inner;
}
