// Commits nearest(i, z) for every entry, under drivers/sum.wgsl.

fn term(i: u32) -> vec3f {
  let z = shifted(i);
  return vec3f(commit(i, z, nearest(i, z)), 0.0, 0.0);
}

fn record(group: u32, total: vec3f) {
  recordRestart(group, total.x);
}
