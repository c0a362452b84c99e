// Both products in one pass. A workgroup takes a slice of rows, and each invocation keeps its QUADS pieces of a row in
// registers while the workgroup adds up the product. The row is then added to SUMS sums, times weigh(row, z).

struct Gather { rows: u32, quads: u32, sliceRows: u32 }
@group(0) @binding(20) var<storage, read> plan: array<vec4f>;
@group(0) @binding(21) var<storage, read> input: array<vec4f>;
@group(0) @binding(22) var<storage, read> matrix: array<vec4f>;
@group(0) @binding(23) var<storage, read_write> work: array<f32>;
@group(0) @binding(24) var<storage, read_write> partials: array<vec4f>;
@group(0) @binding(25) var<uniform> gather: Gather;

fn rootStep(i: u32) -> f32 {
  return plan[i].z;
}

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) local: u32) {
  var pieces: array<vec4f, QUADS>;
  var sums: array<array<vec4f, QUADS>, SUMS>;
  for (var row = group.x * gather.sliceRows; row < min((group.x + 1u) * gather.sliceRows, gather.rows); row++) {
    var product = 0.0;
    for (var k = 0u; k < QUADS; k++) {
      let quad = k * WORKGROUP + local;
      if (quad < gather.quads) {
        pieces[k] = matrix[row * gather.quads + quad];
        product += dot(pieces[k], input[quad]);
      }
    }
    let own = plan[row];
    let z = own.x + (reduce(local, vec4f(product)).x + own.z * (own.z * own.y));
    if (local == 0u) {
      work[row] = z;
    }
    let weights = weigh(row, z);
    for (var sum = 0u; sum < SUMS; sum++) {
      for (var k = 0u; k < QUADS; k++) {
        sums[sum][k] += weights[sum] * pieces[k];
      }
    }
  }
  for (var sum = 0u; sum < SUMS; sum++) {
    for (var k = 0u; k < QUADS && k * WORKGROUP + local < gather.quads; k++) {
      partials[(group.x * SUMS + sum) * gather.quads + k * WORKGROUP + local] = sums[sum][k];
    }
  }
}
