// For a buffer that cannot be copied. Values travel as bits, as WGSL promises no NaN or infinities.

struct Starts { source: u32, output: u32 }
@group(0) @binding(0) var<storage, read> source: array<u32>;
@group(0) @binding(1) var<storage, read_write> output: array<u32>;
@group(0) @binding(2) var<uniform> starts: Starts;

fn visit(i: u32) {
  output[starts.output + i] = source[starts.source + i];
}
