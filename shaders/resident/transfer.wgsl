// output = gain · factors · (first + share · second): moves x between the caller's buffers and the solver's.

struct Transfer { gain: f32, share: f32, factorStride: u32 }
@group(0) @binding(0) var<storage, read> first: array<f32>;
@group(0) @binding(1) var<storage, read> second: array<f32>;
@group(0) @binding(2) var<storage, read> factors: array<f32>;
@group(0) @binding(3) var<storage, read_write> output: array<f32>;
@group(0) @binding(4) var<uniform> transfer: Transfer;

fn visit(i: u32) {
  output[i] = transfer.gain * factors[i * transfer.factorStride] * (first[i] + transfer.share * second[i]);
}
