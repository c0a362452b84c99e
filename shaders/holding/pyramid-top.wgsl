// Follows pyramid.wgsl. One workgroup goes on from `level` to the last, and back up to `level`.

@compute @workgroup_size(WIDE)
fn main(@builtin(local_invocation_index) local: u32) {
  for (var level = pyramid.level + 1u; level <= pyramid.last; level++) {
    for (var i = local; i < lengthOf(level); i += WIDE) {
      descend(level, i);
    }
    storageBarrier();
  }
  for (var level = pyramid.last; level >= pyramid.level; level--) {
    for (var i = local; i < lengthOf(level); i += WIDE) {
      ascend(level, i);
    }
    storageBarrier();
  }
}
