// A CSR product, one row per invocation. The host cuts long rows into pieces.

struct Entry { index: u32, value: f32 }
@group(0) @binding(10) var<storage, read> input: array<f32>;
@group(0) @binding(11) var<storage, read> offsets: array<u32>;
@group(0) @binding(12) var<storage, read> entries: array<Entry>;

fn visit(row: u32) {
  var sum = 0.0;
  let end = offsets[row + 1u];
  for (var k = offsets[row]; k < end; k++) {
    let entry = entries[k];
    sum += entry.value * input[entry.index];
  }
  store(row, sum);
}
