// Aᵀ y with 32 columns per invocation: fewer loads and loop turns, which suits adapters that run on a CPU.
// Whatever is read past the end of a row is harmless, as its sum is never stored.

fn fourQuads(at: u32) -> mat4x4f {
  return mat4x4f(matrix[at], matrix[at + 1u], matrix[at + 2u], matrix[at + 3u]);
}

fn visit(i: u32) {
  let runs = (panel.quads + 7u) / 8u;
  let slice = i / runs;
  let first = 8u * (i - slice * runs);
  let end = min((slice + 1u) * panel.sliceRows, panel.rows);
  var left = mat4x4f();
  var right = mat4x4f();
  for (var row = slice * panel.sliceRows; row < end; row++) {
    let factor = input[panel.firstRow + row];
    let at = row * panel.quads + first;
    left += factor * fourQuads(at);
    right += factor * fourQuads(at + 4u);
  }
  for (var k = 0u; k < 4u; k++) {
    storeColumns(slice, first + k, left[k]);
    storeColumns(slice, first + 4u + k, right[k]);
  }
}
