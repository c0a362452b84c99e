// Tree reduction over a workgroup: sums x, y and z, and takes the maximum of w. Every invocation gets the result.
// WORKGROUP, a power of four, is declared by the host per adapter.

const LARGEST = 3.0e38;
const NOTHING = vec4f(0.0, 0.0, 0.0, -LARGEST);

var<workgroup> tree: array<vec4f, WORKGROUP>;

// Not tree[0]: on llvmpipe, the first invocations overwrote that for the next reduction before the others had read it.
var<workgroup> reduced: vec4f;

fn merge(a: vec4f, b: vec4f) -> vec4f {
  return vec4f(a.xyz + b.xyz, max(a.w, b.w));
}

fn reduce(local: u32, value: vec4f) -> vec4f {
  tree[local] = value;
  for (var span = WORKGROUP / 4u; span > 1u; span /= 4u) {
    workgroupBarrier();
    if (local < span) {
      tree[local] = merge(merge(tree[local], tree[local + span]), merge(tree[local + 2u * span], tree[local + 3u * span]));
    }
  }
  workgroupBarrier();
  if (local == 0u) {
    reduced = merge(merge(tree[0], tree[1]), merge(tree[2], tree[3]));
  }
  return workgroupUniformLoad(&reduced);
}
