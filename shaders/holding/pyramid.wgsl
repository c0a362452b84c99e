// Halving and doubling a grid, as in cpu/holding/pyramid.ts. `grid` is the finest level's planes, rows, pixels and
// channels, which `fine` holds. The coarser levels follow each other in `levels`, and so do their gains.

struct Pyramid { grid: vec4i, level: u32, last: u32 }
@group(0) @binding(10) var<storage, read> fine: array<f32>;
@group(0) @binding(11) var<storage, read_write> levels: array<f32>;
@group(0) @binding(12) var<storage, read> gains: array<f32>;
@group(0) @binding(13) var<uniform> pyramid: Pyramid;

fn sidesOf(level: u32) -> vec3i {
  return ((pyramid.grid.xyz - 1) >> vec3u(level)) + 1;
}

fn lengthOf(level: u32) -> u32 {
  let sides = sidesOf(level);
  return u32(sides.x * sides.y * sides.z * pyramid.grid.w);
}

fn startOf(level: u32) -> u32 {
  var start = 0u;
  for (var finer = 1u; finer < level; finer++) {
    start += lengthOf(finer);
  }
  return start;
}

fn outerParent(place: vec3i, coarse: vec3i) -> vec3i {
  return clamp(place / 2 + 2 * (place % 2) - 1, vec3i(), coarse - 1);
}

// What entry i of a level takes from the next finer level, or from the next coarser.
fn gather(level: u32, i: u32, isUp: bool) -> f32 {
  let other = select(level - 1u, level + 1u, isUp);
  let own = sidesOf(level);
  let sides = sidesOf(other);
  let start = startOf(other) + i % u32(pyramid.grid.w);
  let pixel = i32(i) / pyramid.grid.w;
  let place = vec3i(pixel / (own.y * own.z), (pixel / own.z) % own.y, pixel % own.z);
  let low = select(max(2 * place - 1, vec3i()), min(place / 2, outerParent(place, sides)), isUp);
  let high = select(min(2 * place + 2, sides - 1), max(place / 2, outerParent(place, sides)), isUp);
  var sum = 0.0;
  for (var x = low.x; x <= high.x; x++) {
    for (var y = low.y; y <= high.y; y++) {
      for (var z = low.z; z <= high.z; z++) {
        let child = select(vec3i(x, y, z), place, isUp);
        let parent = select(place, vec3i(x, y, z), isUp);
        let shares = 0.75 * vec3f(child / 2 == parent) + 0.25 * vec3f(outerParent(child, select(own, sides, isUp)) == parent);
        let at = start + u32(((x * sides.y + y) * sides.z + z) * pyramid.grid.w);
        if (other == 0u) {
          sum += shares.x * shares.y * shares.z * fine[at];
        } else {
          sum += shares.x * shares.y * shares.z * levels[at];
        }
      }
    }
  }
  return sum;
}

fn fromAbove(level: u32, i: u32) -> f32 {
  if (level == pyramid.last) {
    return 0.0;
  }
  return gather(level, i, true);
}

fn descend(level: u32, i: u32) {
  levels[startOf(level) + i] = gather(level, i, false);
}

fn ascend(level: u32, i: u32) {
  let at = startOf(level) + i;
  levels[at] = gains[at] * levels[at] + fromAbove(level, i);
}

fn down(i: u32) {
  descend(pyramid.level, i);
}

fn up(i: u32) {
  ascend(pyramid.level, i);
}
