// Adds up runs of the restart test's shares, under drivers/sum.wgsl. Entry 0 is a flag, and no share.

@group(0) @binding(0) var<storage, read> shares: array<f32>;
@group(0) @binding(1) var<storage, read_write> folded: array<f32>;

fn term(i: u32) -> vec3f {
  return vec3f(select(0.0, shares[i], i > 0u));
}

fn record(group: u32, total: vec3f) {
  folded[group] = total.x;
}
