// A x with `lanes` neighbouring invocations reading neighbouring columns, as GPU memory wants.

var<workgroup> laneSums: array<vec4f, WORKGROUP>;

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(global_invocation_id) id: vec3u, @builtin(local_invocation_index) local: u32) {
  let row = 4u * (id.x / panel.lanes);
  let lane = id.x % panel.lanes;
  laneSums[local] = fourRows(row, id.y, lane, panel.lanes);
  for (var span = panel.lanes / 2u; span > 0u; span /= 2u) {
    workgroupBarrier();
    if (lane < span) {
      laneSums[local] += laneSums[local + span];
    }
  }
  if (lane == 0u) {
    storeRows(row, id.y, laneSums[local]);
  }
}
