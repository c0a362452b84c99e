// Aᵀ y with 16 columns per invocation: fewer loads and loop turns, which suits adapters that run on a CPU.
// Whatever is read past the end of a row is harmless, as its sum is never stored.

fn visit(i: u32) {
  let runs = (panel.quads + 3u) / 4u;
  let slice = i / runs;
  let first = 4u * (i - slice * runs);
  let end = min((slice + 1u) * panel.sliceRows, panel.rows);
  var a = vec4f();
  var b = vec4f();
  var c = vec4f();
  var d = vec4f();
  for (var row = slice * panel.sliceRows; row < end; row++) {
    let factor = input[panel.firstRow + row];
    let at = row * panel.quads + first;
    a += factor * matrix[at];
    b += factor * matrix[at + 1u];
    c += factor * matrix[at + 2u];
    d += factor * matrix[at + 3u];
  }
  storeColumns(slice, first, a);
  storeColumns(slice, first + 1u, b);
  storeColumns(slice, first + 2u, c);
  storeColumns(slice, first + 3u, d);
}
