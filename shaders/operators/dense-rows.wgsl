// Shared by the forms of A x. Rows are taken several at a time, so that each load of x serves them all.
// A wide matrix is cut into slices of columns, whose partial products lie `pitch` apart in the output.

struct Panel { rows: u32, quads: u32, firstRow: u32, sliceQuads: u32, pitch: u32, lanes: u32, rowStep: u32 }
@group(0) @binding(10) var<storage, read> input: array<vec4f>;
@group(0) @binding(11) var<storage, read> matrix: array<vec4f>;
@group(0) @binding(12) var<uniform> panel: Panel;

fn fourRows(row: u32, slice: u32, lane: u32, lanes: u32) -> vec4f {
  let starts = min(vec4u(row) + vec4u(0u, 1u, 2u, 3u), vec4u(panel.rows - 1u)) * panel.quads;
  let end = min((slice + 1u) * panel.sliceQuads, panel.quads);
  var sums = vec4f();
  for (var k = slice * panel.sliceQuads + lane; k < end; k += lanes) {
    sums += input[k] * mat4x4f(matrix[starts.x + k], matrix[starts.y + k], matrix[starts.z + k], matrix[starts.w + k]);
  }
  return sums;
}

fn storeRows(row: u32, slice: u32, sums: vec4f) {
  for (var k = 0u; k < 4u && row + k * panel.rowStep < panel.rows; k++) {
    store(slice * panel.pitch + panel.firstRow + row + k * panel.rowStep, sums[k]);
  }
}
