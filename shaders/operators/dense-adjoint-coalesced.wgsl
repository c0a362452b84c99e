// Aᵀ y with four columns per invocation, so that neighbouring invocations read neighbouring memory.

fn visit(i: u32) {
  let slice = i / panel.quads;
  let quad = i - slice * panel.quads;
  let end = min((slice + 1u) * panel.sliceRows, panel.rows);
  var sums = vec4f();
  for (var row = slice * panel.sliceRows; row < end; row++) {
    sums += input[panel.firstRow + row] * matrix[row * panel.quads + quad];
  }
  storeColumns(slice, quad, sums);
}
