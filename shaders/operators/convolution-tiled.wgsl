// Follows convolution.wgsl. A workgroup loads four TILEs, a STEP apart, with their margins, and takes all TAPS from there.
// The four share every index. The host declares those, IS_ADJOINT and whether the boundary FOLDS. Only the tiles at an edge look at the boundary rule.

struct Tiles { counts: vec4u, first: u32 }
@group(0) @binding(14) var<uniform> tiles: Tiles;

const SPAN = TILE + TAPS - 1u;
const TAP_COUNT = TAPS.x * TAPS.y * TAPS.z;
const HELD = SPAN.x * SPAN.y * SPAN.z;
// How far the margin reaches back.
const BEFORE = select((TAPS - 1u) / 2u, TAPS / 2u, IS_ADJOINT);

var<workgroup> held: array<vec4f, HELD>;

fn unravel(i: u32, shape: vec3u) -> vec3u {
  return vec3u(i / (shape.y * shape.z), (i / shape.z) % shape.y, i % shape.z);
}

fn ravel(at: vec3u, shape: vec3u) -> u32 {
  return (at.x * shape.y + at.y) * shape.z + at.z;
}

fn inputNearEdge(padded: vec3u) -> f32 {
  let shape = geometry.shape.xyz;
  var source = vec3i(padded - BEFORE);
  if (!IS_ADJOINT && FOLDS) {
    let at = geometry.tables.xyz + min(vec3i(padded), shape + vec3i(TAPS) - 2);
    source = vec3i(places[at.x].x, places[at.y].x, places[at.z].x);
  }
  if (any(vec3u(source) >= vec3u(shape))) {
    return 0.0;
  }
  return input[ravel(vec3u(source), vec3u(shape))];
}

// The forward product runs through the kernel backwards.
fn sumsFrom(start: u32) -> vec4f {
  var sum = vec4f();
  for (var k = 0u; k < TAP_COUNT; k++) {
    sum += kernel[select(TAP_COUNT - 1u - k, k, IS_ADJOINT)] * held[start + ravel(unravel(k, TAPS), SPAN)];
  }
  return sum;
}

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) local: u32) {
  let shape = vec3u(geometry.shape.xyz);
  let corner = (TILE + 3u * STEP) * unravel(tiles.first + group.x, tiles.counts.xyz);
  let firsts = ravel(corner, shape) + ravel(STEP, shape) * vec4u(0u, 1u, 2u, 3u);
  // What the boundary folds back lands up to a whole kernel from the edge.
  let isInterior = all(corner >= TAPS - 1u) && all(corner + 3u * STEP + SPAN <= shape);
  for (var k = local; k < HELD; k += WORKGROUP) {
    let at = unravel(k, SPAN);
    if (isInterior) {
      let i = (firsts - ravel(BEFORE, shape)) + ravel(at, shape);
      held[k] = vec4f(input[i.x], input[i.y], input[i.z], input[i.w]);
    } else {
      let place = corner + at;
      held[k] = vec4f(inputNearEdge(place), inputNearEdge(place + STEP), inputNearEdge(place + 2u * STEP), inputNearEdge(place + 3u * STEP));
    }
  }
  workgroupBarrier();
  for (var k = local; k < TILE.x * TILE.y * TILE.z; k += WORKGROUP) {
    let at = unravel(k, TILE);
    let sums = sumsFrom(ravel(at, SPAN));
    let i = firsts + ravel(at, shape);
    if (isInterior) {
      store(i.x, sums.x);
      store(i.y, sums.y);
      store(i.z, sums.z);
      store(i.w, sums.w);
      continue;
    }
    for (var j = 0u; j < 4u; j++) {
      let place = corner + at + j * STEP;
      if (all(place < shape)) {
        var sum = sums[j];
        if (IS_ADJOINT && FOLDS) {
          sum += foldedReaders(vec3i(place), false);
        }
        store(i[j], sum);
      }
    }
  }
}
