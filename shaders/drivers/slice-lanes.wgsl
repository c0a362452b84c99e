// For few entries and many slices: several invocations share each entry's sum.

var<workgroup> laneSums: array<vec4f, WORKGROUP>;

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) local: u32) {
  let width = WORKGROUP / slices.lanes;
  let i = group.x * width + local % width;
  laneSums[local] = sumOf(min(i, slices.entries - 1u), local / width);
  workgroupBarrier();
  if (local < width && i < slices.entries) {
    var sum = vec4f();
    for (var k = local; k < WORKGROUP; k += width) {
      sum += laneSums[k];
    }
    total(i, sum);
  }
}
