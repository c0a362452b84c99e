// Small blocks: each invocation searches whole blocks alone.

@group(0) @binding(9) var<storage, read_write> roots: array<f32>;

@compute @workgroup_size(WORKGROUP)
fn main(
  @builtin(workgroup_id) group: vec3u,
  @builtin(num_workgroups) groups: vec3u,
  @builtin(local_invocation_index) local: u32,
) {
  var restart = 0.0;
  for (var block = group.x * WORKGROUP + local; block < blocks.count; block += groups.x * WORKGROUP) {
    let start = block * blocks.size;
    var search = begin(start, roots[block * blocks.warm]);
    for (var turn = 0u; turn < MOST_PASSES && search.stage != DONE; turn++) {
      var total = NOTHING;
      for (var item = 0u; item < blocks.items; item++) {
        total = merge(total, term(search, start, item));
      }
      search = advance(search, total);
    }
    if (search.stage != DONE) {
      flagInexact();
    }
    if (blocks.warm == 1u) {
      roots[block] = search.root;
    }
    for (var item = 0u; item < blocks.outputs; item++) {
      restart += finish(search, start, item);
    }
  }
  let total = reduce(local, vec4f(restart));
  if (local == 0u) {
    recordRestart(group.x, total.x);
  }
}
