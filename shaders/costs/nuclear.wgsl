// weight × the sum of the singular values: each is shortened by θ = γ·weight.

@group(0) @binding(10) var<storage, read_write> threshold: array<f32>;

fn visit(unused: u32) {
  threshold[0] = rootStep(0u) * (rootStep(0u) * weightAt(0u));
}
