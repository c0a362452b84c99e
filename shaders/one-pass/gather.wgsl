// Both products in one pass. A workgroup takes a slice of rows, ROWS at a time. Each of its LANES invocations keeps QUADS
// pieces of those rows in registers while the products are added up. A row is then added to SUMS sums, times weigh(row, z).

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

const PARTS = 16u;
var<workgroup> laneSums: array<vec4f, LANES>;
var<workgroup> partSums: array<vec4f, PARTS>;

// Two barriers serve all the rows in hand.
fn overLanes(local: u32, value: vec4f) -> vec4f {
  laneSums[local] = value;
  workgroupBarrier();
  if (local < PARTS) {
    var part = vec4f();
    for (var k = local; k < LANES; k += PARTS) {
      part += laneSums[k];
    }
    partSums[local] = part;
  }
  workgroupBarrier();
  var sum = vec4f();
  for (var k = 0u; k < PARTS; k++) {
    sum += partSums[k];
  }
  return sum;
}

@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) local: u32) {
  var pieces: array<array<vec4f, QUADS>, ROWS>;
  var sums: array<array<vec4f, QUADS>, SUMS>;
  var squares = 0.0;
  let end = min((group.x + 1u) * gather.sliceRows, gather.rows);
  for (var first = group.x * gather.sliceRows; first < end; first += ROWS) {
    var products = vec4f();
    for (var k = 0u; k < QUADS; k++) {
      let quad = k * LANES + local;
      if (quad < gather.quads) {
        let x = input[quad];
        for (var r = 0u; r < ROWS; r++) {
          pieces[r][k] = matrix[min(first + r, end - 1u) * gather.quads + quad];
          products[r] += dot(pieces[r][k], x);
        }
      }
    }
    products = overLanes(local, products);
    for (var r = 0u; r < ROWS; r++) {
      if (first + r < end) {
        let own = plan[first + r];
        let z = own.x + (products[r] + own.z * (own.z * own.y));
        if (local == 0u) {
          work[first + r] = z;
        }
        let weights = weigh(first + r, z);
        squares += (weights.y * own.z) * (weights.y * own.z);
        for (var sum = 0u; sum < SUMS; sum++) {
          for (var k = 0u; k < QUADS; k++) {
            sums[sum][k] += weights[sum] * pieces[r][k];
          }
        }
      }
    }
  }
  for (var sum = 0u; sum < SUMS; sum++) {
    for (var k = 0u; k < QUADS; k++) {
      if (k * LANES + local < gather.quads) {
        partials[(group.x * SUMS + sum) * gather.quads + k * LANES + local] = sums[sum][k];
      }
    }
  }
  if (local == 0u) {
    keepSquares(group.x, squares);
  }
}
