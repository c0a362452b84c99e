// Σ v², Σ (factors · v)² and Σ |v| / count, with v = gain · values. A value that is not finite makes the last negative.
// Entries whose factor is 0 are left out of the first two.

struct Lengths { gain: f32, share: f32, factorStride: u32 }
// As bits, since WGSL promises no NaN or infinities.
@group(0) @binding(0) var<storage, read> values: array<u32>;
@group(0) @binding(1) var<storage, read> factors: array<f32>;
@group(0) @binding(2) var<storage, read_write> sums: array<vec4f>;
@group(0) @binding(3) var<uniform> lengths: Lengths;

fn term(i: u32) -> vec3f {
  if ((values[i] & 0x7f800000u) == 0x7f800000u) {
    return vec3f(0.0, 0.0, -1.0e30);
  }
  let given = bitcast<f32>(values[i]);
  let value = lengths.gain * given;
  let factor = factors[i * lengths.factorStride];
  let scaled = factor * value;
  return vec3f(select(0.0, value * value, factor > 0.0), scaled * scaled, lengths.share * abs(given));
}

fn record(group: u32, total: vec3f) {
  sums[group] = vec4f(total, 0.0);
}
