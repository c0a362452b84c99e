// Where a product goes: output = gain · value, or output += gain · value.

struct Store { gain: f32, adds: u32, start: u32 }
@group(0) @binding(0) var<storage, read_write> output: array<f32>;
@group(0) @binding(1) var<uniform> storing: Store;

fn store(i: u32, value: f32) {
  var result = storing.gain * value;
  if (storing.adds == 1u) {
    result += output[storing.start + i];
  }
  output[storing.start + i] = result;
}
