// A x with eight whole rows at a time per invocation: no barriers, which suits adapters that run on a CPU.
// Short rows are taken in runs of `rowStep`, so that each read is a stream long enough to be prefetched.
// Rows past the last read the last one again, and their sums are never stored.

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(global_invocation_id) id: vec3u) {
  let first = 8u * panel.rowStep * id.x;
  let end = min((id.y + 1u) * panel.sliceQuads, panel.quads);
  for (var row = first; row < min(first + panel.rowStep, panel.rows); row++) {
    let rows = row + panel.rowStep * vec4u(0u, 1u, 2u, 3u);
    let a = min(rows, vec4u(panel.rows - 1u)) * panel.quads;
    let b = min(rows + 4u * panel.rowStep, vec4u(panel.rows - 1u)) * panel.quads;
    var upper = vec4f();
    var lower = vec4f();
    for (var k = id.y * panel.sliceQuads; k < end; k++) {
      let x = input[k];
      upper += x * mat4x4f(matrix[a.x + k], matrix[a.y + k], matrix[a.z + k], matrix[a.w + k]);
      lower += x * mat4x4f(matrix[b.x + k], matrix[b.y + k], matrix[b.z + k], matrix[b.w + k]);
    }
    storeRows(row, id.y, upper);
    storeRows(row + 4u * panel.rowStep, id.y, lower);
  }
}
