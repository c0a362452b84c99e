// Sets to 0 each value that is larger than its limit. Both are compared as bits, which ranks NaN above all.

@group(0) @binding(0) var<storage, read_write> values: array<u32>;
@group(0) @binding(1) var<storage, read> limits: array<u32>;

fn visit(i: u32) {
  if ((values[i] & 0x7fffffffu) > limits[i]) {
    values[i] = 0u;
  }
}
