// One radix-2 pass of Stockham's FFT, and the filter between a chirp's two transforms.

@group(0) @binding(10) var<storage, read> before: array<vec2f>;
@group(0) @binding(11) var<storage, read> table: array<vec2f>;
@group(0) @binding(12) var<storage, read_write> after: array<vec2f>;

fn butterfly(i: u32) {
  let half = lines.padded / 2u;
  let line = (i / half) * lines.padded;
  let k = i % half;
  let start = k - k % lines.run;
  let a = before[line + k];
  let b = before[line + k + half];
  after[line + start + k] = a + b;
  after[line + start + k + lines.run] = times(a - b, table[start]);
}

fn convolve(i: u32) {
  after[i] = times(before[i], table[i % lines.padded]);
}
