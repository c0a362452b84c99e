// z[i] = Σₖ taps[k] · x[i + k] along one axis. `pitch` and `shortPitch` are one slab of x and of z.

struct Walk { pitch: u32, shortPitch: u32, inner: u32, taps: u32 }
@group(0) @binding(10) var<storage, read> input: array<f32>;
@group(0) @binding(11) var<storage, read> taps: array<f32>;
@group(0) @binding(12) var<uniform> walk: Walk;

fn forward(i: u32) {
  let start = (i / walk.shortPitch) * walk.pitch + i % walk.shortPitch;
  var sum = 0.0;
  for (var k = 0u; k < walk.taps; k++) {
    sum += taps[k] * input[start + k * walk.inner];
  }
  store(i, sum);
}

fn adjoint(i: u32) {
  let place = i % walk.pitch;
  var sum = 0.0;
  for (var k = 0u; k < walk.taps && k * walk.inner <= place; k++) {
    if (place - k * walk.inner < walk.shortPitch) {
      sum += taps[k] * input[(i / walk.pitch) * walk.shortPitch + place - k * walk.inner];
    }
  }
  store(i, sum);
}
