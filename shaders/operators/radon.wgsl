// Joseph's model, as in cpu/operators/radon.ts: the geometry that both products share. The host declares VIEWS.

// `center` is split into a whole detector and the rest, which keeps f32 exact near the axis. This dispatch takes
// `views` of the `angles`, from `first` on.
struct Geometry {
  height: i32, width: i32, detectors: i32, angles: i32, center: i32, rest: f32, spacing: f32, divergence: f32,
  first: i32, views: i32, firstGroup: u32, widest: f32, viewStride: i32, detectorStride: i32,
}
@group(0) @binding(10) var<storage, read> input: array<f32>;
// cos θ, sin θ and the outer tap of the widening. As a uniform it leaves a storage binding for a fused step.
@group(0) @binding(17) var<uniform> directions: array<vec4f, VIEWS>;
@group(0) @binding(18) var<uniform> geometry: Geometry;

// (a, b, shift) of the ray a·u + b·v = shift, with u to the right of the middle pixel and v above it.
fn rayOf(direction: vec4f, detector: i32) -> vec3f {
  let shift = (f32(detector - geometry.center) - geometry.rest) * geometry.spacing;
  return vec3f(direction.xy + shift * geometry.divergence * vec2f(direction.y, -direction.x), shift);
}
