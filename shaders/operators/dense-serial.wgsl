// A x with whole rows per invocation: no barriers, which suits adapters that run on a CPU.

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(global_invocation_id) id: vec3u) {
  let row = 4u * id.x;
  if (row < panel.rows) {
    storeRows(row, id.y, fourRows(row, id.y, 0u, 1u));
  }
}
