// Doubling a grid and its adjoint, as in cpu/holding/pyramid.ts. `grid` is the fine one's planes, rows, pixels and channels.

struct Pyramid { grid: vec4i }
@group(0) @binding(10) var<storage, read> input: array<f32>;
@group(0) @binding(11) var<uniform> pyramid: Pyramid;

fn placeIn(sides: vec3i, i: u32) -> vec3i {
  let pixel = i32(i) / pyramid.grid.w;
  return vec3i(pixel / (sides.y * sides.z), (pixel / sides.z) % sides.y, pixel % sides.z);
}

fn outerParent(fine: vec3i) -> vec3i {
  return clamp(fine / 2 + 2 * (fine % 2) - 1, vec3i(), (pyramid.grid.xyz - 1) / 2);
}

// Adds up the box from `low` to `high` of the other grid, each entry with the share that it has of the place's.
fn gather(i: u32, place: vec3i, low: vec3i, high: vec3i, sides: vec3i, isUp: bool) {
  var sum = 0.0;
  for (var x = low.x; x <= high.x; x++) {
    for (var y = low.y; y <= high.y; y++) {
      for (var z = low.z; z <= high.z; z++) {
        let fine = select(vec3i(x, y, z), place, isUp);
        let coarse = select(place, vec3i(x, y, z), isUp);
        let shares = 0.75 * vec3f(fine / 2 == coarse) + 0.25 * vec3f(outerParent(fine) == coarse);
        sum += shares.x * shares.y * shares.z * input[((x * sides.y + y) * sides.z + z) * pyramid.grid.w + i32(i) % pyramid.grid.w];
      }
    }
  }
  store(i, sum);
}

fn up(i: u32) {
  let fine = placeIn(pyramid.grid.xyz, i);
  gather(i, fine, min(fine / 2, outerParent(fine)), max(fine / 2, outerParent(fine)), (pyramid.grid.xyz + 1) / 2, true);
}

fn down(i: u32) {
  let coarse = placeIn((pyramid.grid.xyz + 1) / 2, i);
  gather(i, coarse, max(2 * coarse - 1, vec3i()), min(2 * coarse + 2, pyramid.grid.xyz - 1), pyramid.grid.xyz, false);
}
