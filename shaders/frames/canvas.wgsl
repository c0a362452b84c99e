// Shows a texture's stored values on a canvas of its size. The host declares IS_GREY, IS_SRGB and IS_PREMULTIPLIED.

@group(0) @binding(0) var picture: texture_2d<f32>;

// One triangle covers the canvas.
@vertex
fn corner(@builtin(vertex_index) k: u32) -> @builtin(position) vec4f {
  return vec4f(4.0 * f32(k & 1u) - 1.0, 2.0 * f32(k & 2u) - 1.0, 0.0, 1.0);
}

@fragment
fn shade(@builtin(position) at: vec4f) -> @location(0) vec4f {
  let texel = textureLoad(picture, vec2u(at.xy), 0);
  var colour = select(texel.rgb, texel.rrr, IS_GREY);
  if (IS_SRGB) {
    // Reading such a texture has undone its gamma.
    colour = select(1.055 * pow(max(colour, vec3f(1e-4)), vec3f(1.0 / 2.4)) - 0.055, 12.92 * colour, colour <= vec3f(0.0031308));
  }
  return vec4f(colour * select(1.0, texel.a, IS_PREMULTIPLIED), texel.a);
}
