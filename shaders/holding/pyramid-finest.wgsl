// Follows pyramid.wgsl, with the finest level's own `gains`.

fn visit(i: u32) {
  store(i, gains[i] * fine[i] + fromAbove(0u, i));
}
