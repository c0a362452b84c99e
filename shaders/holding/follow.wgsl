// The terms of ‖now‖² and of ‖now − gain · earlier‖², each with its weight. Leaves now / gain in `earlier`.
// The host declares IS_WEIGHTED.

struct Following { gain: f32 }
@group(0) @binding(0) var<storage, read> now: array<f32>;
@group(0) @binding(1) var<storage, read_write> earlier: array<f32>;
@group(0) @binding(2) var<storage, read> roots: array<f32>;
@group(0) @binding(3) var<uniform> following: Following;

fn term(i: u32) -> vec3f {
  var pair = vec2f(now[i], now[i] - following.gain * earlier[i]);
  earlier[i] = now[i] / following.gain;
  if (IS_WEIGHTED) {
    pair *= roots[i];
  }
  return vec3f(pair * pair, 0.0);
}
