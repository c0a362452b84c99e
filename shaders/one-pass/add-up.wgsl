// u += the slices' sums, with the second kind and the matrix's last row weighted as `cut` says.

struct Slices { count: u32, sums: u32, quads: u32 }
@group(0) @binding(0) var<storage, read> partials: array<vec4f>;
@group(0) @binding(1) var<storage, read> lastRow: array<vec4f>;
@group(0) @binding(2) var<storage, read> cut: vec4f;
@group(0) @binding(3) var<storage, read_write> displacement: array<vec4f>;
@group(0) @binding(4) var<uniform> slices: Slices;

fn visit(i: u32) {
  var total = cut.z * lastRow[i];
  for (var slice = 0u; slice < slices.count; slice++) {
    let at = slice * slices.sums * slices.quads + i;
    total += partials[at];
    if (slices.sums == 2u) {
      total += cut.y * partials[at + slices.quads];
    }
  }
  displacement[i] += total;
}
