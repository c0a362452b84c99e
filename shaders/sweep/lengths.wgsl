// With u = x − point: ‖u‖², ‖u − u at the last mark‖² and ‖x‖².

@group(0) @binding(0) var<storage, read> u: array<f32>;
@group(0) @binding(1) var<storage, read> marked: array<f32>;
@group(0) @binding(2) var<storage, read> point: array<f32>;

fn term(i: u32) -> vec3f {
  let lengths = u[i] + vec3f(0.0, -marked[i], point[i]);
  return lengths * lengths;
}
