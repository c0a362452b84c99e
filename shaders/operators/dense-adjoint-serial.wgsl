// Aᵀ y with 32 columns per invocation: fewer loads and loop turns, which suits adapters that run on a CPU.
// Columns past the end of a row read its last ones again, and their sums are never stored.

fn fourQuads(at: vec4u) -> mat4x4f {
  return mat4x4f(matrix[at.x], matrix[at.y], matrix[at.z], matrix[at.w]);
}

fn visit(i: u32) {
  let runs = (panel.quads + 7u) / 8u;
  let slice = i / runs;
  let first = 8u * (i - slice * runs);
  let end = min((slice + 1u) * panel.sliceRows, panel.rows);
  let near = min(first + vec4u(0u, 1u, 2u, 3u), vec4u(panel.quads - 1u));
  let far = min(near + 4u, vec4u(panel.quads - 1u));
  var left = mat4x4f();
  var right = mat4x4f();
  for (var row = slice * panel.sliceRows; row < end; row++) {
    let factor = input[panel.firstRow + row];
    left += factor * fourQuads(row * panel.quads + near);
    right += factor * fourQuads(row * panel.quads + far);
  }
  for (var k = 0u; k < 4u; k++) {
    storeColumns(slice, first + k, left[k]);
    storeColumns(slice, first + 4u + k, right[k]);
  }
}
