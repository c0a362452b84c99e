@group(0) @binding(10) var<storage, read> input: array<f32>;
@group(0) @binding(11) var<storage, read> values: array<f32>;

fn visit(i: u32) {
  store(i, values[i] * input[i]);
}
