// Keeps one total per workgroup, for totals.wgsl or lanczos-coefficients.wgsl to add up.

struct Partials { first: u32 }
@group(0) @binding(20) var<storage, read_write> partials: array<vec4f>;
@group(0) @binding(21) var<uniform> slot: Partials;

fn record(group: u32, total: vec3f) {
  partials[slot.first + group] = vec4f(total, 0.0);
}
