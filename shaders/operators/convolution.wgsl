// Each axis is padded by the boundary rule. For a padded place, `places` gives the input index it reads (−1: zero)
// and the next padded place that reads the same one (−1: none), which lets the adjoint gather.

// A dispatch takes the taps from `low` up to `high`, so that a long kernel makes no long loop.
struct Geometry { shape: vec4i, taps: vec4i, tables: vec4i, low: vec4i, high: vec4i }
@group(0) @binding(10) var<storage, read> input: array<f32>;
@group(0) @binding(11) var<storage, read> kernel: array<f32>;
@group(0) @binding(12) var<storage, read> places: array<vec2i>;
@group(0) @binding(13) var<uniform> geometry: Geometry;

fn coordinates(i: u32) -> vec3i {
  let line = i32(i) / geometry.shape.z;
  return vec3i(line / geometry.shape.y, line % geometry.shape.y, i32(i) - line * geometry.shape.z);
}

fn forward(i: u32) {
  let shape = geometry.shape.xyz;
  let taps = geometry.taps.xyz;
  let last = geometry.tables.xyz + coordinates(i) + taps - 1;
  var sum = 0.0;
  for (var a = geometry.low.x; a < geometry.high.x; a++) {
    let plane = places[last.x - a].x;
    for (var b = geometry.low.y; b < geometry.high.y; b++) {
      let line = places[last.y - b].x;
      if (min(plane, line) < 0) {
        continue;
      }
      for (var c = geometry.low.z; c < geometry.high.z; c++) {
        let place = places[last.z - c].x;
        if (place >= 0) {
          sum += kernel[(a * taps.y + b) * taps.z + c] * input[(plane * shape.y + line) * shape.z + place];
        }
      }
    }
  }
  store(i, sum);
}

// The weighted sum of the outputs that read one padded place.
fn readers(padded: vec3i) -> f32 {
  let shape = geometry.shape.xyz;
  let taps = geometry.taps.xyz;
  let origin = padded - taps + 1;
  let first = max(-origin, geometry.low.xyz);
  let end = min(geometry.high.xyz, shape - origin);
  var sum = 0.0;
  for (var a = first.x; a < end.x; a++) {
    for (var b = first.y; b < end.y; b++) {
      let line = ((origin.x + a) * shape.y + origin.y + b) * shape.z + origin.z;
      for (var c = first.z; c < end.z; c++) {
        sum += kernel[(a * taps.y + b) * taps.z + c] * input[line + c];
      }
    }
  }
  return sum;
}

// The same over all the padded places that read one input.
fn foldedReaders(place: vec3i, withOwn: bool) -> f32 {
  let tables = geometry.tables;
  let own = place + (geometry.taps.xyz - 1) / 2;
  var sum = 0.0;
  for (var a = own.x; a >= 0; a = places[tables.x + a].y) {
    for (var b = own.y; b >= 0; b = places[tables.y + b].y) {
      for (var c = own.z; c >= 0; c = places[tables.z + c].y) {
        if (withOwn || any(vec3i(a, b, c) != own)) {
          sum += readers(vec3i(a, b, c));
        }
      }
    }
  }
  return sum;
}

fn adjoint(i: u32) {
  store(i, foldedReaders(coordinates(i), true));
}
