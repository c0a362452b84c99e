// Medium blocks: a workgroup runs the whole search within one dispatch.

@group(0) @binding(9) var<storage, read_write> roots: array<f32>;

var<workgroup> stage: u32;

@compute @workgroup_size(WORKGROUP)
fn main(
  @builtin(workgroup_id) group: vec3u,
  @builtin(num_workgroups) groups: vec3u,
  @builtin(local_invocation_index) local: u32,
) {
  var restart = 0.0;
  for (var block = group.x; block < blocks.count; block += groups.x) {
    let start = block * blocks.size;
    var search = begin(start, roots[block * blocks.warm]);
    for (var turn = 0u; turn < MOST_PASSES; turn++) {
      var sum = NOTHING;
      for (var item = local; item < blocks.items; item += WORKGROUP) {
        sum = merge(sum, term(search, start, item));
      }
      search = advance(search, reduce(local, sum));
      if (local == 0u) {
        stage = search.stage;
      }
      if (workgroupUniformLoad(&stage) == DONE) {
        break;
      }
    }
    // Every read of this block comes before its first write.
    storageBarrier();
    if (local == 0u && search.stage != DONE) {
      flagInexact();
    }
    if (local == 0u && blocks.warm == 1u) {
      roots[block] = search.root;
    }
    for (var item = local; item < blocks.outputs; item += WORKGROUP) {
      restart += finish(search, start, item);
    }
  }
  let total = reduce(local, vec4f(restart));
  if (local == 0u) {
    recordRestart(group.x, total.x);
  }
}
