// u += the slices' sums, with the second kind and the matrix's last row weighted as `cut` says. For drivers/slices.wgsl.

@group(0) @binding(0) var<storage, read> partials: array<vec4f>;
@group(0) @binding(1) var<storage, read> lastRow: array<vec4f>;
@group(0) @binding(2) var<storage, read> cut: array<vec4f>;
@group(0) @binding(3) var<storage, read_write> displacement: array<vec4f>;

fn part(slice: u32, i: u32) -> vec4f {
  let at = slice * SUMS * slices.entries + i;
  if (SUMS == 1u) {
    return partials[at];
  }
  return partials[at] + cut[0].y * partials[at + slices.entries];
}

fn total(i: u32, sum: vec4f) {
  displacement[i] += sum + cut[0].z * lastRow[i];
}
