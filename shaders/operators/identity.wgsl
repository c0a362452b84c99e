@group(0) @binding(10) var<storage, read> input: array<f32>;

fn visit(i: u32) {
  store(i, input[i]);
}
