// Σ weight·‖z − center‖ over blocks: each block's offset is shortened by γ·weight. `high` ends as the share that is kept.

fn begin(start: u32, guess: f32) -> Search {
  return Search(0u, 0.0, 0.0, 0.0, rootStep(start) * weightAt(start / blocks.size), rootStep(start), 0.0);
}

fn term(search: Search, start: u32, item: u32) -> vec4f {
  let offset = (shifted(start + item) - centerAt(start + item)) / search.scale;
  return vec4f(offset * offset, 0.0, 0.0, 0.0);
}

fn advance(search: Search, total: vec4f) -> Search {
  var found = search;
  let size = sqrt(total.x);
  if (size > search.radius) {
    found.high = 1.0 - search.radius / size;
  }
  found.stage = DONE;
  return found;
}

fn finish(search: Search, start: u32, item: u32) -> f32 {
  let i = start + item;
  let z = shifted(i);
  return commit(i, z, centerAt(i) + search.high * (z - centerAt(i)));
}
