// One level along one axis, as in cpu/operators/wavelet.ts. Its results wait in `sums` until `keep` puts them back.

struct Level { length: u32, stride: u32, taps: u32 }
@group(0) @binding(10) var<storage, read_write> data: array<f32>;
@group(0) @binding(11) var<storage, read_write> sums: array<f32>;
@group(0) @binding(12) var<storage, read> starts: array<u32>;
@group(0) @binding(13) var<storage, read> filters: array<f32>;
@group(0) @binding(14) var<uniform> level: Level;

fn placeOf(i: u32, k: u32) -> u32 {
  return starts[i / level.length] + k * level.stride;
}

fn forward(i: u32) {
  let half = level.length / 2u;
  let k = i % level.length;
  var sum = 0.0;
  for (var j = 0u; j < level.taps; j++) {
    let source = (2u * (k % half) + level.taps / 2u + level.taps * level.length - j) % level.length;
    sum += filters[(k / half) * level.taps + j] * data[placeOf(i, source)];
  }
  sums[i] = sum;
}

fn adjoint(i: u32) {
  let k = i % level.length + level.taps * level.length - level.taps / 2u;
  var sum = 0.0;
  for (var j = k % 2u; j < level.taps; j += 2u) {
    let low = ((k + j) % level.length) / 2u;
    sum += filters[j] * data[placeOf(i, low)] + filters[level.taps + j] * data[placeOf(i, level.length / 2u + low)];
  }
  sums[i] = sum;
}

fn keep(i: u32) {
  data[placeOf(i, i % level.length)] = sums[i];
}
