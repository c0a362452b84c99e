// Aᵀ y from the row-major matrix: an invocation walks four columns down a slice of rows, so neighbours read
// neighbouring memory. The slices' partial products lie one after another in the output.

struct Panel { rows: u32, cols: u32, quads: u32, firstRow: u32, sliceRows: u32, firstSlice: u32 }
@group(0) @binding(10) var<storage, read> input: array<f32>;
@group(0) @binding(11) var<storage, read> matrix: array<vec4f>;
@group(0) @binding(12) var<uniform> panel: Panel;

fn visit(i: u32) {
  let slice = i / panel.quads;
  let quad = i - slice * panel.quads;
  let end = min((slice + 1u) * panel.sliceRows, panel.rows);
  var sums = vec4f();
  for (var row = slice * panel.sliceRows; row < end; row++) {
    sums += input[panel.firstRow + row] * matrix[row * panel.quads + quad];
  }
  for (var k = 0u; k < 4u && 4u * quad + k < panel.cols; k++) {
    store((panel.firstSlice + slice) * panel.cols + 4u * quad + k, sums[k]);
  }
}
