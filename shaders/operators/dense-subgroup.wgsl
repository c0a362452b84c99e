enable subgroups;

// The coalesced A x with one barrier. It assumes nothing about which invocations share a subgroup.

var<workgroup> subgroupSums: array<vec4f, WORKGROUP>;

@compute @workgroup_size(WORKGROUP)
fn main(
  @builtin(workgroup_id) group: vec3u,
  @builtin(local_invocation_index) local: u32,
  @builtin(subgroup_invocation_id) lane: u32,
  @builtin(subgroup_size) lanes: u32,
) {
  let row = 4u * group.x;
  let part = subgroupAdd(fourRows(row, group.y, local, WORKGROUP));
  subgroupSums[local] = select(vec4f(), part, lane == 0u);
  workgroupBarrier();
  var sums = vec4f();
  for (var first = 0u; first < WORKGROUP; first += lanes) {
    sums += subgroupSums[first + lane];
  }
  let total = subgroupAdd(sums);
  if (local == 0u) {
    storeRows(row, group.y, total);
  }
}
