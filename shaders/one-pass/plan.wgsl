// What each row of a one-pass step needs besides its product: A·point, ŷ and √γ.

@group(0) @binding(20) var<storage, read_write> plan: array<vec4f>;
@group(0) @binding(21) var<storage, read> base: array<f32>;

fn visit(i: u32) {
  let root = rootStep(i);
  plan[i] = vec4f(base[i], extrapolated(i), root, 0.0);
}
