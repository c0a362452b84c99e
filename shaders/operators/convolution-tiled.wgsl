// Follows convolution.wgsl. A workgroup loads a tile of the input with its margin once, and takes every tap from there.

struct Tiles { tile: vec4i, counts: vec4i, first: i32, isAdjoint: i32 }
@group(0) @binding(14) var<uniform> tiles: Tiles;

var<workgroup> held: array<f32, HELD>;

fn unravel(i: i32, shape: vec3i) -> vec3i {
  return vec3i(i / (shape.y * shape.z), (i / shape.z) % shape.y, i % shape.z);
}

fn ravel(at: vec3i, shape: vec3i) -> i32 {
  return (at.x * shape.y + at.y) * shape.z + at.z;
}

fn inputAt(padded: vec3i) -> f32 {
  let shape = geometry.shape.xyz;
  var source = padded - geometry.taps.xyz / 2;
  if (tiles.isAdjoint == 0) {
    let at = geometry.tables.xyz + min(padded, shape + geometry.taps.xyz - 2);
    source = vec3i(places[at.x].x, places[at.y].x, places[at.z].x);
  }
  if (any(source < vec3i()) || any(source >= shape)) {
    return 0.0;
  }
  return input[ravel(source, shape)];
}

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) local: u32) {
  let tile = tiles.tile.xyz;
  let taps = geometry.taps.xyz;
  let span = tile + taps - 1;
  let corner = tile * unravel(tiles.first + i32(group.x), tiles.counts.xyz);
  for (var k = i32(local); k < span.x * span.y * span.z; k += i32(WORKGROUP)) {
    held[k] = inputAt(corner + unravel(k, span));
  }
  workgroupBarrier();
  // The forward product runs through the tile backwards, from the far corner of the kernel.
  let direction = 2 * tiles.isAdjoint - 1;
  for (var k = i32(local); k < tile.x * tile.y * tile.z; k += i32(WORKGROUP)) {
    let place = corner + unravel(k, tile);
    if (any(place >= geometry.shape.xyz)) {
      continue;
    }
    let start = ravel(place - corner + (1 - tiles.isAdjoint) * (taps - 1), span);
    var sum = 0.0;
    for (var a = 0; a < taps.x; a++) {
      for (var b = 0; b < taps.y; b++) {
        let line = start + direction * (a * span.y + b) * span.z;
        for (var c = 0; c < taps.z; c++) {
          sum += kernel[(a * taps.y + b) * taps.z + c] * held[line + direction * c];
        }
      }
    }
    if (tiles.isAdjoint == 1) {
      sum += foldedReaders(place, false);
    }
    store(u32(ravel(place, geometry.shape.xyz)), sum);
  }
}
