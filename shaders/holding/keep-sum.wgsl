// Adds up partial sums into one or two of a holder's own.

struct Keeping { count: u32, sum: u32, lanes: u32, weight: f32, adds: u32 }
@group(0) @binding(0) var<storage, read> partials: array<vec4f>;
@group(0) @binding(1) var<storage, read_write> sums: array<f32>;
@group(0) @binding(2) var<uniform> keeping: Keeping;

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(local_invocation_index) local: u32) {
  var sum = vec4f();
  for (var k = local; k < keeping.count; k += WORKGROUP) {
    sum += partials[k];
  }
  let total = reduce(local, sum);
  if (local == 0u) {
    for (var lane = 0u; lane < keeping.lanes; lane++) {
      let at = keeping.sum + lane;
      sums[at] = select(0.0, sums[at], keeping.adds == 1u) + keeping.weight * total[lane];
    }
  }
}
