// Shared by the forms of Aᵀ y, which walk columns of the row-major matrix down a slice of rows.
// The slices' partial products lie one after another in the output.

struct Panel { rows: u32, cols: u32, quads: u32, firstRow: u32, sliceRows: u32, firstSlice: u32 }
@group(0) @binding(10) var<storage, read> input: array<f32>;
@group(0) @binding(11) var<storage, read> matrix: array<vec4f>;
@group(0) @binding(12) var<uniform> panel: Panel;

fn storeColumns(slice: u32, quad: u32, sums: vec4f) {
  for (var k = 0u; k < 4u && 4u * quad + k < panel.cols; k++) {
    store((panel.firstSlice + slice) * panel.cols + 4u * quad + k, sums[k]);
  }
}
