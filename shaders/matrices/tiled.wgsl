// A workgroup of 8 × 8 invocations takes a square tile of a product, EDGE × EDGE entries each. Both factors pass through
// workgroup memory, DEPTH terms at a time.

const SIDE = 8u * EDGE;
const DEPTH = 16u;
// The spare column keeps the loads of one row in different memory banks.
var<workgroup> lefts: array<array<f32, SIDE + 1u>, DEPTH>;
var<workgroup> rights: array<array<f32, SIDE + 1u>, DEPTH>;
var<workgroup> results: array<f32, SIDE * SIDE>;

@compute @workgroup_size(64)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) local: u32) {
  let counts = (vec2u(grid.rows, grid.cols) + SIDE - 1u) / SIDE;
  let tile = grid.first + group.x;
  let corner = SIDE * vec2u((tile / counts.y) % counts.x, tile % counts.y);
  let block = (tile / (counts.x * counts.y)) % grid.blocks;
  let slice = tile / (counts.x * counts.y * grid.blocks);
  if (SYMMETRIC == 1u && corner.x > corner.y) {
    return;
  }
  let own = vec2u(local / 8u, local % 8u);
  let end = min((slice + 1u) * grid.slice, grid.terms);
  var sums: array<vec4f, EDGE>;
  for (var first = slice * grid.slice; first < end; first += DEPTH) {
    workgroupBarrier();
    for (var n = local; n < SIDE * DEPTH; n += 64u) {
      let l = vec2u(n % DEPTH, n / DEPTH);
      let r = select(vec2u(n / SIDE, n % SIDE), l, grid.isTransposed == 1u);
      lefts[l.x][l.y] = select(0.0, left(block, min(corner.x + l.y, grid.rows - 1u), min(first + l.x, end - 1u)), first + l.x < end);
      rights[r.x][r.y] = right(block, min(first + r.x, end - 1u), min(corner.y + r.y, grid.cols - 1u));
    }
    workgroupBarrier();
    for (var k = 0u; k < DEPTH; k++) {
      var row = vec4f();
      for (var j = 0u; j < EDGE; j++) {
        row[j] = rights[k][own.y + 8u * j];
      }
      for (var i = 0u; i < EDGE; i++) {
        sums[i] += lefts[k][own.x + 8u * i] * row;
      }
    }
  }
  for (var n = 0u; n < EDGE * EDGE; n++) {
    results[(own.x + 8u * (n / EDGE)) * SIDE + own.y + 8u * (n % EDGE)] = sums[n / EDGE][n % EDGE];
  }
  workgroupBarrier();
  // Neighbouring invocations store neighbouring entries.
  for (var n = local; n < SIDE * SIDE; n += 64u) {
    let at = corner + vec2u(n / SIDE, n % SIDE);
    if (at.x < grid.rows && at.y < grid.cols && (SYMMETRIC == 0u || at.x <= at.y)) {
      let entry = (block * grid.rows + at.x) * grid.cols + at.y;
      let value = valueOf(slice, entry, results[n]);
      put(slice, entry, value);
      if (SYMMETRIC == 1u && at.x < at.y) {
        put(slice, (block * grid.rows + at.y) * grid.cols + at.x, value);
      }
    }
  }
}
