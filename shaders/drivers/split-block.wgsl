// Large blocks: many workgroups share a block, and each pass of the search is a dispatch. Every workgroup
// advances its own copy of the search from the previous pass's partial sums, which saves a dispatch a pass.

struct Slot { partial: vec4f, search: Search }
// Slots lie in three regions: two that passes alternate between, and the last sweep's result.
struct Split { tile: u32, source: u32, destination: u32, opens: u32, closes: u32 }

@group(0) @binding(9) var<storage, read_write> slots: array<Slot>;
@group(0) @binding(10) var<uniform> split: Split;

@compute @workgroup_size(WORKGROUP)
fn main(
  @builtin(workgroup_id) group: vec3u,
  @builtin(num_workgroups) groups: vec3u,
  @builtin(local_invocation_index) local: u32,
) {
  let firstOfBlock = group.y * groups.x;
  let own = firstOfBlock + group.x;
  let start = group.y * blocks.size;
  var search = slots[split.source + own].search;
  if (split.opens == 1u) {
    search = begin(start, search.root);
  } else {
    var sum = NOTHING;
    for (var k = local; k < groups.x; k += WORKGROUP) {
      sum = merge(sum, slots[split.source + firstOfBlock + k].partial);
    }
    let total = reduce(local, sum);
    if (search.stage != DONE) {
      search = advance(search, total);
    }
  }

  var sum = NOTHING;
  let first = group.x * split.tile + local;
  let end = (group.x + 1u) * split.tile;
  if (split.closes == 1u) {
    for (var item = first; item < min(end, blocks.outputs); item += WORKGROUP) {
      sum.x += finish(search, start, item);
    }
  }
  if (split.closes == 0u) {
    for (var item = first; item < min(end, blocks.items) && search.stage != DONE; item += WORKGROUP) {
      sum = merge(sum, term(search, start, item));
    }
  }
  let partial = reduce(local, sum);
  if (local != 0u) {
    return;
  }
  slots[split.destination + own] = Slot(partial, search);
  if (split.closes == 1u) {
    recordRestart(own, partial.x);
    if (search.stage != DONE) {
      flagInexact();
    }
  }
}
